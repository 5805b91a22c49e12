import { createHash } from 'node:crypto';
import { borrowBuffer, returnBuffer } from '../../blob/buffer-pool.js';
import { wholeOf, type FileContent } from '../../blob/model.js';
import { MB } from '../../blob/quantities.js';
import type { Database } from '../../database/database.js';
import { sql } from '../../database/sql.js';
import { damaged, goneOrDamaged } from './damage.js';
import { readChunks } from './read-chunks.js';

/** The most that one statement fetches. */
const BULK_SIZE = 4 * MB;

/** Reads a whole file, many chunks to a statement, through memory that is used again and again. */
export async function* readInBulk(database: Database, file: FileContent): AsyncGenerator<Buffer> {
  const { id, size, sha256, chunkSize } = file.content;
  if (chunkSize === null || chunkSize > BULK_SIZE) {
    yield* readChunks(database, file, wholeOf(file.content));
    return;
  }

  const chunksAtOnce = Math.floor(BULK_SIZE / chunkSize);
  const hash = createHash('sha256');
  for (let first = 0, left = size; left > 0; first += chunksAtOnce) {
    const chunks = sql`
      SELECT Bytes FROM BlobfarmChunks
      WHERE ContentId = ${id} AND ChunkIndex >= ${first} AND ChunkIndex < ${first + chunksAtOnce}
      ORDER BY ChunkIndex`;
    const spare = borrowBuffer(BULK_SIZE);
    const { memory, length } = await database.readJoined(chunks, spare, (piece) => hash.update(piece));
    try {
      if (length !== Math.min(chunksAtOnce * chunkSize, left)) {
        throw await goneOrDamaged(database, file, 'lacks a chunk, or has one of the wrong size');
      }
      left -= length;
      if (left === 0 && hash.digest('hex') !== sha256) throw damaged(file, 'does not match its SHA-256');
      yield memory.subarray(0, length);
    } finally {
      returnBuffer(memory);
    }
  }
}
