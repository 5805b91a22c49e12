import { createHash } from 'node:crypto';
import type { ByteRange, FileRow } from '../blob/file-row.js';
import { damaged, goneOrDamaged } from './damage.js';
import type { Database } from './database.js';
import { readAhead } from './read-ahead.js';

/** Reads just the chunks that a range needs. A whole file is also checked against its SHA-256. */
export async function* readChunks(
  database: Database,
  file: FileRow,
  range: ByteRange,
): AsyncGenerator<Buffer> {
  if (range.start >= range.end) return;
  const first = Math.floor(range.start / file.chunkSize);
  const last = Math.floor((range.end - 1) / file.chunkSize);
  const hash = range.end - range.start === file.size ? createHash('sha256') : undefined;

  let offset = first * file.chunkSize;
  for await (const chunk of readAhead(first, last, (index) => database.readChunk(file.contentId, index))) {
    if (!chunk) throw await goneOrDamaged(database, file, 'lacks a chunk');
    if (chunk.length !== Math.min(file.chunkSize, file.size - offset)) {
      throw damaged(file, 'has a chunk of the wrong size');
    }
    hash?.update(chunk);
    if (hash && offset + chunk.length === file.size && hash.digest('hex') !== file.sha256) {
      throw damaged(file, 'does not match its SHA-256');
    }
    const start = Math.max(range.start - offset, 0);
    const end = range.end - offset;
    offset += chunk.length;
    yield chunk.subarray(start, end);
  }
}
