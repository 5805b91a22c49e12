import { createHash } from 'node:crypto';
import { BlobfarmError } from '../blob/errors.js';
import type { ByteRange, FileRow } from '../blob/file-row.js';
import type { Database } from './database.js';
import { versionGone } from './failures.js';
import { readAhead } from './read-ahead.js';
import { sql } from './sql.js';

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
    if (!chunk) throw await explainMissingChunk(database, file);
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

async function explainMissingChunk(database: Database, file: FileRow): Promise<BlobfarmError> {
  const current = await database.query(sql`
    SELECT 1 AS found FROM BlobfarmFiles WHERE FileGuid = ${file.fileGuid} AND ContentId = ${file.contentId}`);
  return current.length > 0 ? damaged(file, 'lacks a chunk') : versionGone(file.fileGuid);
}

function damaged(file: FileRow, fault: string): BlobfarmError {
  return new BlobfarmError('content-damaged', `The stored content of file ${file.fileGuid} ${fault}.`);
}
