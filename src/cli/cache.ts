import { Command } from 'commander';
import { counted } from '../blob/quantities.js';
import type { Cleared } from '../maintenance/clearing.js';
import { connect } from './client/client.js';
import { asClient, type JsonFlag } from './client/command.js';
import { print, printJson } from './client/terminal.js';

interface Flags extends JsonFlag {
  readonly before?: string;
  readonly type?: string;
  readonly fileGuid?: string;
}

/** A node of an earlier release gives only the scope. */
type Answer = Cleared | Pick<Cleared, 'scope'>;

const OTHER_NODES = {
  farm: 'Any other nodes clear theirs within seconds, and one that is down when it returns.',
  node: 'With an existing table, it cannot reach the other nodes.',
};

export function cacheCommand(): Command {
  const clearCommand = new Command('clear')
    .option(
      '--before <date>',
      'only files last modified before this, such as 2026-01-31 (UTC unless it says)',
    )
    .option('--type <type>', 'only this type, such as image/png or image/*')
    .option('--file-guid <guid>', 'only this file');
  asClient(clearCommand, {
    summary: 'drop cached copies on every node',
    notes: 'No file is deleted, and clearing is never needed to see a change. Conditions add up.',
    examples: ['blobfarm cache clear', 'blobfarm cache clear --type "video/*" --before 2026-01-31'],
  }).action(clear);
  return new Command('cache').description("clear the nodes' caches").addCommand(clearCommand);
}

async function clear({ json, before, type, fileGuid }: Flags, command: Command): Promise<void> {
  const client = await connect(command);
  const answer = await client.json<Answer>('POST', '/api/cache/clear', 'scope', {
    json: { before, contentType: type, fileGuid },
  });
  if (json) printJson(answer);
  else print(describe(answer));
}

function describe(answer: Answer): string {
  const others = OTHER_NODES[answer.scope];
  if (!('evicted' in answer)) return `Cleared on one node. ${others}`;
  const { node, evicted, matched } = answer;
  if (!matched) return 'No file matches, so there was nothing to clear.';
  return evicted > 0
    ? `Cleared ${counted(evicted, 'file')} on ${node}. ${others}`
    : `${node} had no copies to clear. ${others}`;
}
