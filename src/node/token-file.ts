import { randomBytes } from 'node:crypto';
import { link, mkdir, readFile, unlink, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { BlobfarmError, messageOf, systemCodeOf } from '../blob/errors.js';
import { decodeText } from '../blob/text.js';
import { parseAddress } from '../database/address.js';

/** Beside a SQLite database, so that all of its nodes find the same token. */
export function tokenFileFor(database: string): string {
  const address = parseAddress(database);
  return join(address.engine === 'sqlite' ? dirname(address.path) : resolve('data'), 'blobfarm.token');
}

/** Undefined if the file is missing or empty. The token is never repeated in a message. */
export async function readTokenFile(path: string): Promise<string | undefined> {
  const refuse = (fault: string): never => {
    throw new BlobfarmError('invalid-setting', `The token file ${path} ${fault}.`);
  };
  const bytes = await readFile(path).catch((error: unknown) =>
    ['ENOENT', 'ENOTDIR'].includes(systemCodeOf(error) ?? '')
      ? undefined
      : refuse(`cannot be read: ${messageOf(error)}`),
  );
  const text = bytes && decodeText(bytes).trim();
  if (!text || /^[!-~]+$/.test(text)) return text || undefined;
  return refuse(
    /[\r\n]/.test(text)
      ? 'has several lines, but must hold one token. To accept two tokens, give --token twice'
      : 'must hold one token, of ASCII letters, digits and punctuation without spaces',
  );
}

/** The token in the file, which the first start makes. */
export async function keptToken(path: string): Promise<string> {
  const kept = await readTokenFile(path);
  try {
    const token = kept ?? (await makeToken(path));
    if (token) return token;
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
