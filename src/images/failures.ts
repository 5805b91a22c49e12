import { BlobfarmError } from '../blob/errors.js';
import { formatSize } from '../blob/quantities.js';

export function tooSlow(seconds: number): BlobfarmError {
  return new BlobfarmError('busy', `Resizing this picture takes longer than the limit of ${seconds} s.`);
}

export function tooCostly(subject: string, limit: number): BlobfarmError {
  return new BlobfarmError(
    'unsupported-type',
    `Making this variant of ${subject} takes more than the limit of ${formatSize(limit)} of memory (--image-memory).`,
  );
}

/** An error that names its cause already is passed on. */
export function unreadable(cause: unknown): never {
  if (cause instanceof BlobfarmError) throw cause;
  throw new BlobfarmError('unsupported-type', 'The file is not a picture that can be read.', { cause });
}
