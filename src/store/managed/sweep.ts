import { MINUTE, SECOND } from '../../blob/quantities.js';
import { dateOf, readClock, type Database } from '../../database/database.js';
import { sql } from '../../database/sql.js';
import type { Swept } from '../store.js';
import { eraseContent } from './contents.js';

/** An unfinished upload is deleted this long after its node's last heartbeat. */
export const ABANDONED_AFTER = 2 * MINUTE;

/** A retired row outlives its second, so that a file made again under its FileGuid can see the clash. */
const REMEMBERED_FOR = 2 * SECOND;

const CONTENTS_PER_BATCH = 100;
const VERSIONS_PER_BATCH = 1000;

/** Any number of nodes may sweep at once. A content is marked as doomed before any of it is deleted. */
export async function sweep(
  database: Database,
  schema: number,
  grace: number,
  signal?: AbortSignal,
): Promise<Swept> {
  const hasVersions = schema >= 3;
  const now = (await readClock(database, database.dialect)).getTime();
  const retiredBy = new Date(Math.max(now - grace, 0));
  const isSilent = sql`TouchedDate <= ${new Date(now - ABANDONED_AFTER)}`;
  const isAbandoned = hasVersions
    ? sql`(ExpiresDate <= ${new Date(now)} OR (ExpiresDate IS NULL AND ${isSilent}))`
    : isSilent;
  const due = sql`(
    State = 'doomed' OR (State = 'retired' AND TouchedDate <= ${retiredBy}) OR (State = 'uploading' AND ${isAbandoned}))`;

  if (hasVersions) await forgetVersions(database, retiredBy, signal);
  const forgetBefore = new Date(now - REMEMBERED_FOR);
  let versions = 0;
  let chunks = 0;
  for (let after = ''; ;) {
    const batch = await database.query(sql`
      SELECT ContentId AS content_id, ${hasVersions ? sql`ChunkSize` : sql`1`} AS chunk_size
      FROM BlobfarmContents WHERE ${due} AND ContentId > ${after}
      ORDER BY ContentId ${database.dialect.page(CONTENTS_PER_BATCH, 0)}`);
    for (const row of batch) {
      if (signal?.aborted) return { versions, chunks };
      after = String(row.content_id);
      const doom = sql`UPDATE BlobfarmContents SET State = 'doomed' WHERE ContentId = ${after} AND ${due}`;
      if ((await database.execute(doom)) === 0) continue;
      const removed = await eraseContent(database, after, {
        mayHaveParts: row.chunk_size === 0,
        forgetBefore,
        signal,
      });
      if (removed > 0) versions++;
      chunks += removed;
    }
    if (batch.length < CONTENTS_PER_BATCH) break;
  }
  if (chunks > 0) await database.shrink?.();
  return { versions, chunks };
}

/** The oldest first, about a batch to a statement. */
async function forgetVersions(
  database: Database,
  retiredBy: Date,
  signal: AbortSignal | undefined,
): Promise<void> {
  while (!signal?.aborted) {
    const batch = await database.query(sql`
      SELECT RetiredDate AS retired_date FROM BlobfarmVersions WHERE RetiredDate <= ${retiredBy}
      ORDER BY RetiredDate ${database.dialect.page(VERSIONS_PER_BATCH, 0)}`);
    const last = batch.at(-1);
    if (!last) return;
    const deleted = await database.execute(
      sql`DELETE FROM BlobfarmVersions WHERE RetiredDate <= ${dateOf(last.retired_date)}`,
    );
    if (deleted < VERSIONS_PER_BATCH) return;
  }
}
