import { fileNotFound } from '../blob/errors.js';
import type { FileGuid } from '../blob/file-guid.js';
import { secondOf, type FileDetails, type FileRow } from '../blob/file-row.js';
import { newVersion } from '../blob/version.js';
import { dateOf, readClock, type Database, type Session } from './database.js';
import { columnsOf, FILE_COLUMNS, fileRowOf } from './file-columns.js';
import { uploadLost } from './failures.js';
import { join, raw, sql } from './sql.js';
import { stage } from './stage.js';
import type { FileWriter, Publication, Published, StagedContent, Swept } from './store.js';
import { sweep } from './sweep.js';

/** Every change to a file is one short transaction under a lock named after its FileGuid. */
export class SqlWriter implements FileWriter {
  constructor(
    private readonly database: Database,
    private readonly chunkSize: number,
  ) {}

  stage(fileGuid: FileGuid, bytes: AsyncIterable<Buffer>): Promise<StagedContent> {
    return stage(this.database, fileGuid, bytes, this.chunkSize);
  }

  async publish(publications: readonly Publication[]): Promise<Published[]> {
    const firstGuid = publications[0]?.content.fileGuid;
    if (!firstGuid) return [];
    return this.database.transaction(firstGuid, async (session) => {
      const published: Published[] = [];
      for (const publication of publications) published.push(await this.publishOne(session, publication));
      await adjustCount(session, firstGuid, published.filter(({ created }) => created).length);
      return published;
    });
  }

  change(fileGuid: FileGuid, describe: (current: FileRow) => FileDetails): Promise<FileRow> {
    return this.database.transaction(fileGuid, async (session) => {
      const current = await findRow(session, fileGuid);
      if (!current) throw fileNotFound(fileGuid);
      const stamp = await this.stamp(session, current.lastModifiedDate);
      const file = { ...current, ...describe(current), ...stamp, version: newVersion() };
      await updateRow(session, file);
      return file;
    });
  }

  delete(fileGuid: FileGuid, approve: (current: FileRow) => void): Promise<void> {
    return this.database.transaction(fileGuid, async (session) => {
      const current = await findRow(session, fileGuid);
      if (!current) throw fileNotFound(fileGuid);
      approve(current);
      await this.retire(session, current);
      await session.execute(sql`DELETE FROM BlobfarmFiles WHERE FileGuid = ${fileGuid}`);
      await adjustCount(session, fileGuid, -1);
    });
  }

  sweep(grace: number, signal?: AbortSignal): Promise<Swept> {
    return sweep(this.database, grace, signal);
  }

  private async publishOne(session: Session, publication: Publication): Promise<Published> {
    const { content, dates } = publication;
    const { fileGuid, contentId, size, chunkSize, numberOfChunks, sha256 } = content;
    const current = await findRow(session, fileGuid);
    const details = publication.describe(current);
    await claim(session, content);

    const previous = current ? current.lastModifiedDate : await lastDateBeforeDeletion(session, fileGuid);
    const stamp = await this.stamp(session, previous, dates?.lastModifiedDate);
    const file: FileRow = {
      ...details,
      ...stamp,
      fileGuid,
      version: newVersion(),
      contentId,
      size,
      chunkSize,
      numberOfChunks,
      sha256,
      firstModifiedDate: dates?.firstModifiedDate ?? current?.firstModifiedDate ?? stamp.lastModifiedDate,
      checkable: true,
    };
    if (current) await this.retire(session, current);
    await (current ? updateRow(session, file) : insertRow(session, file));
    return { file, created: !current };
  }

  /** The database's time, but always later than the file's last, even if the clock was set back. */
  private async stamp(
    session: Session,
    previous: Date | null,
    given?: Date,
  ): Promise<Pick<FileRow, 'lastModifiedDate' | 'dateProof'>> {
    const now = await readClock(session, this.database.dialect);
    const date = given ?? (previous && previous >= now ? new Date(previous.getTime() + 1) : now);
    const sharesSecond = previous !== null && secondOf(previous) >= secondOf(date);
    return { lastModifiedDate: date, dateProof: sharesSecond ? 'none' : 'ordered' };
  }

  private async retire(session: Session, file: FileRow): Promise<void> {
    await session.execute(sql`
      UPDATE BlobfarmContents
      SET State = 'retired', TouchedDate = ${this.database.dialect.now}, LastModifiedDate = ${file.lastModifiedDate}
      WHERE ContentId = ${file.contentId}`);
  }
}

/** Takes a content out of the sweep's reach, and refuses it if a sweep or a database crash got there first. */
async function claim(session: Session, { contentId, numberOfChunks }: StagedContent): Promise<void> {
  const claimed = await session.execute(sql`
    UPDATE BlobfarmContents SET State = 'published' WHERE ContentId = ${contentId} AND State = 'uploading'`);
  const [row] = await session.query(sql`
    SELECT COUNT(*) AS chunks FROM BlobfarmChunks WHERE ContentId = ${contentId}`);
  if (claimed !== 1 || Number(row?.chunks) !== numberOfChunks) throw uploadLost();
}

async function findRow(session: Session, fileGuid: FileGuid): Promise<FileRow | undefined> {
  const [row] = await session.query(
    sql`SELECT ${FILE_COLUMNS} FROM BlobfarmFiles f WHERE f.FileGuid = ${fileGuid}`,
  );
  return row && fileRowOf(row);
}

async function lastDateBeforeDeletion(session: Session, fileGuid: FileGuid): Promise<Date | null> {
  const [row] = await session.query(sql`
    SELECT MAX(LastModifiedDate) AS last_date FROM BlobfarmContents WHERE FileGuid = ${fileGuid}`);
  return row?.last_date ? dateOf(row.last_date) : null;
}

async function insertRow(session: Session, file: FileRow): Promise<void> {
  const columns = { FileGuid: file.fileGuid, ...columnsOf(file) };
  await session.execute(sql`
    INSERT INTO BlobfarmFiles (${raw(Object.keys(columns).join(', '))})
    VALUES (${join(Object.values(columns), ', ')})`);
}

async function updateRow(session: Session, file: FileRow): Promise<void> {
  const assignments = Object.entries(columnsOf(file)).map(([name, value]) => sql`${raw(name)} = ${value}`);
  await session.execute(
    sql`UPDATE BlobfarmFiles SET ${join(assignments, ', ')} WHERE FileGuid = ${file.fileGuid}`,
  );
}

/** The count is spread over sixteen rows so that writers of different files seldom wait for each other. */
async function adjustCount(session: Session, fileGuid: FileGuid, difference: number): Promise<void> {
  if (difference === 0) return;
  const slot = parseInt(fileGuid.charAt(7), 16);
  await session.execute(sql`UPDATE BlobfarmCounts SET Files = Files + ${difference} WHERE Slot = ${slot}`);
}
