import { createHash } from 'node:crypto';
import { wholeOf, type FileRow } from '../blob/file-row.js';
import { MB } from '../blob/quantities.js';
import { damaged, goneOrDamaged } from './damage.js';
import type { Database } from './database.js';
import { readChunks } from './read-chunks.js';
import { sql } from './sql.js';

/** The most that one statement fetches. */
const BULK_SIZE = 4 * MB;

/** One for each file that was read at once. Fresh memory costs more to map and collect than to fill. */
const spareMemory: Buffer[] = [];

/** Reads a whole file, many chunks to a statement, through memory that is used again and again. */
export async function* readInBulk(database: Database, file: FileRow): AsyncGenerator<Buffer> {
  const chunksAtOnce = Math.floor(BULK_SIZE / file.chunkSize);
  if (chunksAtOnce === 0) {
    yield* readChunks(database, file, wholeOf(file));
    return;
  }

  const hash = createHash('sha256');
  for (let first = 0, left = file.size; left > 0; first += chunksAtOnce) {
    const chunks = sql`
      SELECT Bytes FROM BlobfarmChunks
      WHERE ContentId = ${file.contentId} AND ChunkIndex >= ${first} AND ChunkIndex < ${first + chunksAtOnce}
      ORDER BY ChunkIndex`;
    const spare = spareMemory.pop() ?? Buffer.allocUnsafeSlow(BULK_SIZE);
    const { memory, length } = await database.readJoined(chunks, spare, (piece) => hash.update(piece));
    try {
      if (length !== Math.min(chunksAtOnce * file.chunkSize, left)) {
        throw await goneOrDamaged(database, file, 'lacks a chunk, or has one of the wrong size');
      }
      left -= length;
      if (left === 0 && hash.digest('hex') !== file.sha256) throw damaged(file, 'does not match its SHA-256');
      yield memory.subarray(0, length);
    } finally {
      spareMemory.push(memory);
    }
  }
}
