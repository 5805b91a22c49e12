import { BlobfarmError, quoted } from './errors.js';

/** In UTF-16 code units, as NTFS and SQL Server count. */
export const MAX_NAME_LENGTH = 255;

/** Checks a name that is about to be stored. A name is only ever text: it is never used as a path. */
export function parseFileName(name: string): string {
  if (name.trim() === '') throw new BlobfarmError('invalid-parameter', 'name cannot be empty.');
  if (name.length > MAX_NAME_LENGTH) {
    throw new BlobfarmError(
      'invalid-parameter',
      `name has ${name.length} characters; the limit is ${MAX_NAME_LENGTH}.`,
    );
  }
  if (/\p{Cc}/u.test(name) || !name.isWellFormed()) {
    throw new BlobfarmError(
      'invalid-parameter',
      `name ${quoted(name)} holds a control character or broken Unicode.`,
    );
  }
  return name;
}

/** The name that a file gets from its path: the last part, made fit to be one. */
export function nameFromPath(path: string): string {
  const last = path.split('/').findLast((part) => part.trim() !== '') ?? '_';
  return last
    .replace(/\p{Cc}/gu, '_')
    .slice(-MAX_NAME_LENGTH)
    .toWellFormed();
}
