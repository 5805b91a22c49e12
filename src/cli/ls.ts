import { Command } from 'commander';
import { quoted } from '../blob/errors.js';
import { formatSize } from '../blob/quantities.js';
import type { FileRecord } from '../blob/record.js';
import { connect } from './client/client.js';
import { asClient, endWithTheReader, type JsonFlag } from './client/command.js';
import { Failure } from './client/failure.js';
import { pagesOf } from './client/records.js';
import { tabulate } from './client/table.js';
import { print, printJson, remark } from './client/terminal.js';

interface Flags extends JsonFlag {
  readonly type?: string;
  readonly sort?: string;
  readonly limit?: number;
}

export function lsCommand(): Command {
  const command = new Command('ls')
    .argument('[text]', 'only files with this in their name')
    .option('--type <type>', 'only this type, such as image/png or image/*')
    .option('--sort <key>', 'name, size or lastModifiedDate; a - in front descends (default: newest first)')
    .option('--limit <number>', 'at most this many (default: all)', parseLimit);
  return asClient(command, {
    summary: 'list files',
    notes: 'Prints the FileGuid, size, time of the last change (UTC), access, type and name of each file.',
    examples: [
      'blobfarm ls invoice',
      'blobfarm ls --type "image/*" --sort -size --limit 10',
      'blobfarm ls --json',
    ],
  }).action(ls);
}

async function ls(
  q: string | undefined,
  { json, type, sort, limit }: Flags,
  command: Command,
): Promise<void> {
  endWithTheReader();
  for await (const { files, total } of pagesOf(await connect(command), { q, type, sort, limit })) {
    if (json) files.forEach(printJson);
    else if (total === 0) remark((q ?? type) ? 'No file matches.' : 'There are no files yet.');
    else tabulate(files.map(cellsOf), [1]).forEach(print);
  }
}

function cellsOf(file: FileRecord): string[] {
  return [
    file.fileGuid,
    formatSize(file.size),
    file.lastModifiedDate?.replace(/\.\d+Z$/, 'Z') ?? '-',
    file.private ? 'private' : 'public',
    file.contentType.replace(/ *;.*/, ''),
    file.name,
  ];
}

function parseLimit(text: string): number {
  if (/^\d+$/.test(text) && Number(text) > 0) return Number(text);
  throw new Failure(`--limit must be a whole number above 0; not ${quoted(text)}.`);
}
