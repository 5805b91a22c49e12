import type { FileGuid } from '../../blob/file-guid.js';
import type { Dialect, Session } from '../../database/database.js';
import { assignments, join, sql, valuesOf, type Statement } from '../../database/sql.js';
import type { Committed } from '../store.js';
import { claimContent, retireContent } from './contents.js';
import { columnsOf, contentColumnsOf } from './file-columns.js';

/** SQL Server takes about 2,100 parameters. */
const ROWS_PER_STATEMENT = 100;

const KEPT_OF_VERSION = sql`
  FileGuid, Version, Name, ContentType, IsPrivate, Size, ContentId, FirstModifiedDate, LastModifiedDate`;

/** Writes what a commit has decided. `heldBytesOf` gives a small content that has no rows yet. */
export async function applyChanges(
  session: Session,
  dialect: Dialect,
  changes: readonly Committed[],
  heldBytesOf: (contentId: string) => Buffer | undefined,
): Promise<void> {
  const contents = [];
  const chunks = [];
  for (const { fileGuid, before, after } of changes) {
    if (after?.content.id === before?.content.id) continue;
    if (before) await retireContent(session, dialect, before);
    if (!after) continue;
    const { content } = after;
    const bytes = heldBytesOf(content.id);
    if (!bytes) {
      await claimContent(session, content);
      continue;
    }
    const state = { State: 'published', TouchedDate: dialect.now };
    contents.push({ ContentId: content.id, FileGuid: fileGuid, ...state, ...contentColumnsOf(content) });
    // A copy, because SQLite's thread takes a buffer for good, and the transaction may be run again.
    if (bytes.length > 0) chunks.push({ ContentId: content.id, ChunkIndex: 0, Bytes: Buffer.from(bytes) });
  }
  await inBatches(session, contents, (rows) => sql`INSERT INTO BlobfarmContents ${valuesOf(...rows)}`);
  await inBatches(session, chunks, (rows) => sql`INSERT INTO BlobfarmChunks ${valuesOf(...rows)}`);

  const existing = changes.flatMap(({ fileGuid, before }) => (before ? fileGuid : []));
  await inBatches(session, existing, (fileGuids) => retireVersions(dialect, fileGuids));
  await writeFiles(session, changes);
}

/** A version may be there already, if someone has put a file's row back by hand. */
function retireVersions(dialect: Dialect, fileGuids: readonly FileGuid[]): Statement {
  return sql`
    INSERT INTO BlobfarmVersions (${KEPT_OF_VERSION}, RetiredDate)
    SELECT ${KEPT_OF_VERSION}, ${dialect.now} FROM BlobfarmFiles f WHERE f.FileGuid IN (${join(fileGuids, ', ')})
      AND NOT EXISTS (SELECT 1 FROM BlobfarmVersions v WHERE v.FileGuid = f.FileGuid AND v.Version = f.Version)`;
}

async function writeFiles(session: Session, changes: readonly Committed[]): Promise<void> {
  const created = [];
  const deleted = [];
  for (const { fileGuid, before, after } of changes) {
    if (before && after) {
      await session.execute(
        sql`UPDATE BlobfarmFiles SET ${assignments(columnsOf(after))} WHERE FileGuid = ${fileGuid}`,
      );
    } else if (after) created.push({ FileGuid: fileGuid, ...columnsOf(after) });
    else if (before) deleted.push(fileGuid);
  }
  await inBatches(session, created, (rows) => sql`INSERT INTO BlobfarmFiles ${valuesOf(...rows)}`);
  await inBatches(
    session,
    deleted,
    (guids) => sql`DELETE FROM BlobfarmFiles WHERE FileGuid IN (${join(guids, ', ')})`,
  );

  const gain = created.length - deleted.length;
  if (gain === 0) return;
  // The count is spread over sixteen rows so that writers of different files seldom wait for each other.
  const slot = Math.floor(Math.random() * 16);
  await session.execute(sql`UPDATE BlobfarmCounts SET Files = Files + ${gain} WHERE Slot = ${slot}`);
}

async function inBatches<Item>(
  session: Session,
  items: readonly Item[],
  statementFor: (batch: Item[]) => Statement,
): Promise<void> {
  for (let start = 0; start < items.length; start += ROWS_PER_STATEMENT) {
    await session.execute(statementFor(items.slice(start, start + ROWS_PER_STATEMENT)));
  }
}
