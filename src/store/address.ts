import { resolve } from 'node:path';
import { BlobfarmError } from '../blob/errors.js';

export interface DatabaseAddress {
  readonly engine: 'sqlite';
  readonly path: string;
}

/** Messages never repeat the address, which may hold a password. */
export function parseAddress(text: string): DatabaseAddress {
  const path = /^sqlite:(?:\/\/)?(.+)$/i.exec(text.trim())?.[1];
  if (path && path !== ':memory:') return { engine: 'sqlite', path: resolve(path) };
  throw new BlobfarmError('invalid-setting', '--database must be sqlite:PATH, naming a file.');
}
