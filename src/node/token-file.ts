import { randomBytes } from 'node:crypto';
import { link, mkdir, readFile, unlink, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { BlobfarmError, messageOf, systemCodeOf } from '../blob/errors.js';
import { parseAddress } from '../database/address.js';

/** Beside a SQLite database, so that all of its nodes find the same token. */
export function tokenFileFor(database: string): string {
  const address = parseAddress(database);
  return join(address.engine === 'sqlite' ? dirname(address.path) : resolve('data'), 'blobfarm.token');
}

export async function readTokenFile(path: string): Promise<string | undefined> {
  try {
    return (await readFile(path, 'utf8')).trim() || undefined;
  } catch (error) {
    if (systemCodeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}

/** The token in the file, which the first start makes. */
export async function keptToken(path: string): Promise<string> {
  try {
    const token = (await readTokenFile(path)) ?? (await makeToken(path));
    if (token && /^[!-~]+$/.test(token)) return token;
    throw new Error('it does not hold one');
  } catch (error) {
    throw new BlobfarmError(
      'invalid-setting',
      `Cannot keep a token in ${path}: ${messageOf(error)}. Give one with --token.`,
    );
  }
}

/** Written whole and then linked into place, so that of nodes starting together one wins and none sees half. */
async function makeToken(path: string): Promise<string | undefined> {
  const content = `${randomBytes(24).toString('hex')}\n`;
  const draft = `${path}.${randomBytes(6).toString('hex')}`;
  await mkdir(dirname(path), { recursive: true });
  await writeFile(draft, content, { mode: 0o600, flush: true });
  try {
    // Some file systems have no links.
    await link(draft, path).catch(() => writeFile(path, content, { mode: 0o600, flag: 'wx' }));
  } catch (error) {
    if (systemCodeOf(error) !== 'EEXIST') throw error;
  } finally {
    await unlink(draft);
  }
  return readTokenFile(path);
}
