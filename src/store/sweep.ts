import { MINUTE, SECOND } from '../blob/quantities.js';
import { readClock, type Database } from './database.js';
import { sql } from './sql.js';
import type { Swept } from './store.js';

/** An upload whose node has not vouched for it for this long is taken to be dead. */
export const ABANDONED_AFTER = 2 * MINUTE;

/** A retired row outlives its second, so that a file made again under its FileGuid can see the clash. */
const REMEMBERED_FOR = 2 * SECOND;

const CONTENTS_PER_BATCH = 100;
const CHUNKS_PER_BATCH = 16;

/**
 * Any number of nodes may sweep at once. A content is first marked as doomed, and publishing demands that it
 * is still uploading, so of a sweep and a publish exactly one wins.
 */
export async function sweep(database: Database, grace: number, signal?: AbortSignal): Promise<Swept> {
  const now = (await readClock(database, database.dialect)).getTime();
  const due = sql`(
    State = 'doomed'
    OR (State = 'retired' AND TouchedDate <= ${new Date(Math.max(now - grace, 0))})
    OR (State = 'uploading' AND TouchedDate <= ${new Date(now - ABANDONED_AFTER)}))`;

  let versions = 0;
  let chunks = 0;
  for (let after = ''; ;) {
    const batch = await database.query(sql`
      SELECT ContentId AS content_id FROM BlobfarmContents WHERE ${due} AND ContentId > ${after}
      ORDER BY ContentId ${database.dialect.page(CONTENTS_PER_BATCH, 0)}`);
    for (const row of batch) {
      if (signal?.aborted) return { versions, chunks };
      after = String(row.content_id);
      const doom = sql`UPDATE BlobfarmContents SET State = 'doomed' WHERE ContentId = ${after} AND ${due}`;
      if ((await database.execute(doom)) === 0) continue;
      const removed = await removeDoomed(database, after, new Date(now - REMEMBERED_FOR), signal);
      if (removed > 0) versions++;
      chunks += removed;
    }
    if (batch.length < CONTENTS_PER_BATCH) break;
  }
  if (chunks > 0) await database.shrink?.();
  return { versions, chunks };
}

/** Does nothing to a content that was published, even by a commit whose answer was lost. */
export async function discardUpload(database: Database, contentId: string): Promise<void> {
  const doomed = await database.execute(sql`
    UPDATE BlobfarmContents SET State = 'doomed' WHERE ContentId = ${contentId} AND State = 'uploading'`);
  if (doomed > 0) await removeDoomed(database, contentId, new Date(0));
}

async function removeDoomed(
  database: Database,
  contentId: string,
  forgetBefore: Date,
  signal?: AbortSignal,
): Promise<number> {
  const chunksOfContent = sql`FROM BlobfarmChunks WHERE ContentId = ${contentId}`;
  let chunks = 0;
  while (!signal?.aborted) {
    const removed = await database.execute(sql`
      DELETE ${chunksOfContent} AND ChunkIndex < (SELECT MIN(ChunkIndex) ${chunksOfContent}) + ${CHUNKS_PER_BATCH}`);
    if (removed === 0) break;
    chunks += removed;
  }
  await database.execute(sql`
    DELETE FROM BlobfarmContents
    WHERE ContentId = ${contentId} AND (LastModifiedDate IS NULL OR TouchedDate < ${forgetBefore})
      AND NOT EXISTS (SELECT 1 ${chunksOfContent})`);
  return chunks;
}
