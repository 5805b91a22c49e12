import { createHash } from 'node:crypto';
import type { FileGuid } from '../blob/file-guid.js';
import { newVersion } from '../blob/version.js';
import type { Database } from './database.js';
import { CHUNKS_IN_FLIGHT } from './read-ahead.js';
import { sql } from './sql.js';
import type { StagedContent } from './store.js';
import { ABANDONED_AFTER, discardUpload } from './sweep.js';

/** Streams bytes into chunk rows, a statement each, so that an upload holds no transaction open. */
export async function stage(
  database: Database,
  fileGuid: FileGuid,
  bytes: AsyncIterable<Buffer>,
  chunkSize: number,
): Promise<StagedContent> {
  const contentId = newVersion();
  const { now } = database.dialect;
  await database.execute(sql`
    INSERT INTO BlobfarmContents (ContentId, FileGuid, State, TouchedDate)
    VALUES (${contentId}, ${fileGuid}, 'uploading', ${now})`);

  // By the clock, not by the chunk: a slow upload can take longer over one chunk than a sweep would wait.
  const touching = setInterval(() => {
    database
      .execute(
        sql`UPDATE BlobfarmContents SET TouchedDate = ${now} WHERE ContentId = ${contentId} AND State = 'uploading'`,
      )
      .catch(() => undefined);
  }, ABANDONED_AFTER / 8).unref();

  const release = async (): Promise<void> => {
    clearInterval(touching);
    await discardUpload(database, contentId).catch(() => undefined);
  };

  try {
    const written = await writeChunks(database, contentId, inChunks(bytes, chunkSize));
    return { fileGuid, contentId, chunkSize, ...written, release };
  } catch (error) {
    await release();
    throw error;
  }
}

async function writeChunks(
  database: Database,
  contentId: string,
  chunks: AsyncIterable<readonly Buffer[]>,
): Promise<Pick<StagedContent, 'size' | 'numberOfChunks' | 'sha256'>> {
  const hash = createHash('sha256');
  const underWay: Promise<void>[] = [];
  let size = 0;
  let numberOfChunks = 0;
  try {
    for await (const pieces of chunks) {
      const chunk = Buffer.concat(pieces);
      hash.update(chunk);
      size += chunk.length;
      const write = database.writeChunk(contentId, numberOfChunks++, chunk);
      write.catch(() => undefined);
      underWay.push(write);
      if (underWay.length === CHUNKS_IN_FLIGHT) await underWay.shift();
    }
    await Promise.all(underWay);
  } finally {
    // A write that landed after the clean-up would be left for the sweep.
    await Promise.allSettled(underWay);
  }
  return { size, numberOfChunks, sha256: hash.digest('hex') };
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
