import { isIPv4 } from 'node:net';
import type { Command } from 'commander';
import { quoted } from '../../blob/errors.js';
import { DAY, parseDuration } from '../../blob/quantities.js';
import { readTokenFile, tokenFileFor } from '../../node/token-file.js';
import { settingsOf } from '../flags.js';
import { Failure } from './failure.js';

/** How to reach a node. */
export interface Connection {
  /** With the path that the node is mounted under, if any, and no slash at the end. */
  readonly url: string;
  readonly token: string | undefined;
  /** How long a request may stand still, in milliseconds. */
  readonly timeout: number;
}

export function withConnection(command: Command): Command {
  return withToken(
    command.option('--url <url>', 'a node or the balancer, or BLOBFARM_URL (default: http://127.0.0.1:8080)'),
  ).option('--timeout <duration>', 'give up on a request that has not moved for this long (default: 2m)');
}

export function withToken(command: Command): Command {
  return command.option(
    '--token <token>',
    "the farm's token, or BLOBFARM_TOKEN (default: the one that a node started in this folder made)",
    (text: string, earlier: string[] | undefined) => [...(earlier ?? []), text],
  );
}

/** `given` is for a command that takes its URLs as arguments. */
export async function connectionOf(command: Command, given?: string): Promise<Connection> {
  const flags = command.opts<{ url?: string; timeout?: string }>();
  const url = parseUrl(given ?? flags.url ?? (process.env.BLOBFARM_URL || localUrl(command)));
  const timeout = parseDuration(flags.timeout ?? '2m');
  if (!timeout || timeout > 7 * DAY) {
    throw new Failure('--timeout must be a duration with its unit, such as 30s or 5m, from 1ms to 7d.');
  }
  const { token, database } = settingsOf(command, ['token', 'database']);
  return {
    url: url.origin + url.pathname.replace(/\/+$/, ''),
    // The file's token was never named by the user, so it never leaves this machine.
    token: token[0] ?? (isLoopback(url) ? await readTokenFile(tokenFileFor(database)) : undefined),
    timeout,
  };
}

export function isLoopback({ hostname }: URL): boolean {
  return isIPv4(hostname) ? hostname.startsWith('127.') : ['localhost', '[::1]'].includes(hostname);
}

/** Inside a node's container, BLOBFARM_PORT says where it is. */
function localUrl(command: Command): string {
  return `http://127.0.0.1:${settingsOf(command, ['port']).port}`;
}

function parseUrl(given: string): URL {
  const text = given.trim();
  const url = URL.parse(text.includes('://') ? text : `http://${text}`);
  if (url && /^https?:$/.test(url.protocol) && !url.username && !url.password && !url.search) return url;
  // A password, or the token of a sign-in link, is not repeated.
  const said = /[@?]/.test(text) ? ', with no password or query' : `; not ${quoted(given)}`;
  throw new Failure(`The URL must look like http://host:8080 or https://example.com/files${said}.`);
}
