import { createHash } from 'node:crypto';
import { hasCode } from '../../blob/errors.js';
import type { Content } from '../../blob/model.js';
import type { Database } from '../../database/database.js';
import { uploadLost } from '../failures.js';
import { CHUNKS_IN_FLIGHT } from '../read-ahead.js';

/** Streams bytes into chunk rows, a statement each, so that an upload holds no transaction open. */
export async function writeChunks(
  database: Database,
  id: string,
  bytes: AsyncIterable<Buffer>,
  chunkSize: number,
): Promise<Content> {
  const hash = createHash('sha256');
  const underWay: Promise<void>[] = [];
  let size = 0;
  let numberOfChunks = 0;
  try {
    for await (const pieces of inChunks(bytes, chunkSize)) {
      const chunk = Buffer.concat(pieces);
      hash.update(chunk);
      size += chunk.length;
      const write = database.writeChunk(id, numberOfChunks++, chunk);
      write.catch(() => undefined);
      underWay.push(write);
      if (underWay.length === CHUNKS_IN_FLIGHT) await underWay.shift();
    }
    await Promise.all(underWay);
  } catch (error) {
    // A write that landed after the clean-up would be left for the sweep.
    await Promise.allSettled(underWay);
    // The chunk's foreign key fails when a sweep has taken the content.
    throw hasCode(error, 'still-referenced') ? uploadLost() : error;
  }
  return { id, size, sha256: hash.digest('hex'), numberOfChunks, chunkSize, checkable: true };
}

/** Regroups a stream so that the pieces of every group but the last add up to `chunkSize`. */
async function* inChunks(bytes: AsyncIterable<Buffer>, chunkSize: number): AsyncGenerator<Buffer[]> {
  let pieces: Buffer[] = [];
  let room = chunkSize;
  for await (let piece of bytes) {
    while (piece.length >= room) {
      yield [...pieces, piece.subarray(0, room)];
      piece = piece.subarray(room);
      pieces = [];
      room = chunkSize;
    }
    if (piece.length > 0) pieces.push(piece);
    room -= piece.length;
  }
  if (pieces.length > 0) yield pieces;
}
