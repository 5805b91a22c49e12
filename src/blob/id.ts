import { randomBytes } from 'node:crypto';

/**
 * For a version or a content. 28 hexadecimal digits: the time, so that inserts land at the end of an index, then 64 random bits.
 * A counter would repeat after a backup is restored, and one name would then mean two contents.
 */
export function newId(): string {
  return Date.now().toString(16).padStart(12, '0') + randomBytes(8).toString('hex');
}
