import type { FileGuid } from '../../blob/file-guid.js';
import { newId } from '../../blob/id.js';
import { secondOf, type FileVersion } from '../../blob/model.js';
import { dateOf, readClock, type Database, type Dialect, type Session } from '../../database/database.js';
import { assignments, sql, valuesOf } from '../../database/sql.js';
import type { Committed, NextVersion, Write } from '../store.js';
import { claimContent, retireContent } from './contents.js';
import { columnsOf, FILE_COLUMNS, fileVersionOf } from './file-columns.js';

/** Every change to files is this one short transaction, under locks named after their FileGuids. */
export async function commit(database: Database, writes: readonly Write[]): Promise<Committed[]> {
  const [first] = writes;
  if (!first) return [];
  const locks = writes.flatMap(({ fileGuid, isNew }) => (isNew ? [] : [fileGuid]));
  return database.transaction(locks, async (session) => {
    const committed: Committed[] = [];
    for (const write of writes) committed.push(await apply(session, database.dialect, write));
    await adjustCount(session, first.fileGuid, committed);
    return committed;
  });
}

async function apply(session: Session, dialect: Dialect, write: Write): Promise<Committed> {
  const { fileGuid, isNew } = write;
  const before = isNew ? undefined : await findRow(session, fileGuid);
  const next = write.next(before);

  const keepsContent = next?.content.id === before?.content.id;
  if (next && !keepsContent) await claimContent(session, next.content);
  if (before && !keepsContent) await retireContent(session, dialect, before);
  if (before) await retireVersion(session, dialect, before);

  const after = next && (await nextVersionOf(session, dialect, write, before, next));
  const thisFile = sql`WHERE FileGuid = ${fileGuid}`;
  if (!after) await session.execute(sql`DELETE FROM BlobfarmFiles ${thisFile}`);
  else if (before)
    await session.execute(sql`UPDATE BlobfarmFiles SET ${assignments(columnsOf(after))} ${thisFile}`);
  else
    await session.execute(
      sql`INSERT INTO BlobfarmFiles ${valuesOf({ FileGuid: fileGuid, ...columnsOf(after) })}`,
    );
  return { fileGuid, before, after };
}

/** It is dated by the database's clock, but always later than the file's last version, even if the clock was set back. */
async function nextVersionOf(
  session: Session,
  dialect: Dialect,
  { fileGuid, isNew }: Write,
  before: FileVersion | undefined,
  { name, contentType, private: isPrivate, content, dates }: NextVersion,
): Promise<FileVersion> {
  const previous = isNew
    ? null
    : (before?.lastModifiedDate ?? (await lastDateBeforeDeletion(session, fileGuid)));
  const now = await readClock(session, dialect);
  const date =
    dates?.lastModifiedDate ?? (previous && previous >= now ? new Date(previous.getTime() + 1) : now);
  return {
    fileGuid,
    firstModifiedDate: dates?.firstModifiedDate ?? before?.firstModifiedDate ?? date,
    // An upload's first version takes its id, so an operator finds the file's cached copy by its record.
    version: content.id === before?.content.id ? newId() : content.id,
    name,
    contentType,
    private: isPrivate,
    lastModifiedDate: date,
    dateProof: previous !== null && secondOf(previous) >= secondOf(date) ? 'none' : 'ordered',
    content,
  };
}

/** The version may be there already, if someone has put a file's row back by hand. */
async function retireVersion(session: Session, dialect: Dialect, { fileGuid }: FileVersion): Promise<void> {
  const kept = sql`FileGuid, Version, Name, ContentType, IsPrivate, Size, ContentId, FirstModifiedDate, LastModifiedDate`;
  await session.execute(sql`
    INSERT INTO BlobfarmVersions (${kept}, RetiredDate)
    SELECT ${kept}, ${dialect.now} FROM BlobfarmFiles f WHERE f.FileGuid = ${fileGuid}
      AND NOT EXISTS (SELECT 1 FROM BlobfarmVersions v WHERE v.FileGuid = f.FileGuid AND v.Version = f.Version)`);
}

async function findRow(session: Session, fileGuid: FileGuid): Promise<FileVersion | undefined> {
  const [row] = await session.query(
    sql`SELECT ${FILE_COLUMNS} FROM BlobfarmFiles f WHERE f.FileGuid = ${fileGuid}`,
  );
  return row && fileVersionOf(row);
}

/** From the contents, because a node on schema 2 deletes a file without leaving a version. */
async function lastDateBeforeDeletion(session: Session, fileGuid: FileGuid): Promise<Date | null> {
  const [row] = await session.query(sql`
    SELECT MAX(LastModifiedDate) AS last_date FROM BlobfarmContents WHERE FileGuid = ${fileGuid}`);
  return row?.last_date ? dateOf(row.last_date) : null;
}

/** The count is spread over sixteen rows so that writers of different files seldom wait for each other. */
async function adjustCount(
  session: Session,
  anyFile: FileGuid,
  committed: readonly Committed[],
): Promise<void> {
  const gain = committed.reduce((sum, { before, after }) => sum + (after ? 1 : 0) - (before ? 1 : 0), 0);
  if (gain === 0) return;
  const slot = parseInt(anyFile.charAt(7), 16);
  await session.execute(sql`UPDATE BlobfarmCounts SET Files = Files + ${gain} WHERE Slot = ${slot}`);
}
