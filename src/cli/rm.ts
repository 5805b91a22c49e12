import { Command } from 'commander';
import { parseFileGuid } from '../blob/file-guid.js';
import { connect, type Client } from './client/client.js';
import { asClient, type JsonFlag } from './client/command.js';
import { isNotFound } from './client/records.js';
import { print, printJson } from './client/terminal.js';
import { runBatch } from './transfer/batch.js';

interface Flags extends JsonFlag {
  readonly force?: true;
}

export function rmCommand(): Command {
  const command = new Command('rm')
    .argument('<guid...>', 'the FileGuids')
    .option('-f, --force', 'a file that does not exist is no error');
  return asClient(command, {
    summary: 'delete files',
    examples: [
      'blobfarm rm 3f2504e0-4f89-41d3-9a0c-0305e82c3301',
      'blobfarm ls draft | cut -d " " -f 1 | xargs blobfarm rm',
    ],
  }).action(rm);
}

async function rm(given: string[], flags: Flags, command: Command): Promise<void> {
  const fileGuids = new Set(given.map(parseFileGuid));
  const client = await connect(command);
  await runBatch(fileGuids, {
    isLight: () => true,
    work: (fileGuid) =>
      remove(client, fileGuid).catch((error: unknown) => {
        if (flags.force && isNotFound(error)) return false;
        throw error;
      }),
    report(deleted, fileGuid) {
      if (flags.json) printJson({ fileGuid, deleted });
      else if (deleted) print(`Deleted ${fileGuid}.`);
    },
  });
}

async function remove(client: Client, fileGuid: string): Promise<true> {
  const response = (await client.request('DELETE', `/api/files/${fileGuid}`)).resume();
  if (response.statusCode !== 204) throw client.stranger(response);
  return true;
}
