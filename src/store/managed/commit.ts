import { parseFileGuid, type FileGuid } from '../../blob/file-guid.js';
import { newId } from '../../blob/id.js';
import { secondOf, type FileVersion } from '../../blob/model.js';
import { dateOf, readClock, type Database, type Dialect, type Session } from '../../database/database.js';
import { sql } from '../../database/sql.js';
import type { Committed, NextVersion, Write } from '../store.js';
import { Unannounced } from './announcer.js';
import { applyChanges } from './apply-changes.js';
import { FILE_COLUMNS, filesNamed, fileVersionOf } from './file-columns.js';
import { standingNotices } from './lease-tables.js';
import type { Staging } from './staging.js';

export interface CommitRequest {
  readonly writes: readonly Write[];
  /** Ripe notices, of which one must name each file that exists. Undefined where there are no leases. */
  readonly noticeIds: readonly string[] | undefined;
}

/** What the database holds once the locks are had. */
interface State {
  readonly now: Date;
  readonly files: ReadonlyMap<FileGuid, FileVersion>;
  /** Of each file's last version, even if the file has been deleted. */
  readonly lastDates: ReadonlyMap<FileGuid, Date>;
  readonly notices: ReadonlySet<string>;
}

/**
 * Every change to files is this one short transaction, under locks named after their FileGuids. It reads, decides
 * and only then writes, so a request that is refused leaves the others in its group alone.
 */
export async function commitGroup(
  database: Database,
  staging: Staging,
  group: readonly CommitRequest[],
): Promise<PromiseSettledResult<Committed[]>[]> {
  const { dialect } = database;
  const locks = group.flatMap(({ writes }) => filesThatMayExist(writes));
  let changes: Committed[] = [];
  const outcomes = await database.transaction(locks, async (session) => {
    const state = await readState(session, dialect, locks, group);
    const decided = group.map((request) => decide(state, request));
    changes = decided.flatMap((outcome) => (outcome.status === 'fulfilled' ? outcome.value : []));
    await applyChanges(session, dialect, changes, (id) => staging.heldBytesOf(id));
    return decided;
  });
  for (const { after } of changes) if (after) staging.forget(after.content.id);
  return outcomes;
}

/** Only these need a lock and a notice: nobody else knows a FileGuid that has just been made up. */
export function filesThatMayExist(writes: readonly Write[]): FileGuid[] {
  return writes.flatMap(({ fileGuid, isNew }) => (isNew ? [] : [fileGuid]));
}

async function readState(
  session: Session,
  dialect: Dialect,
  fileGuids: readonly FileGuid[],
  group: readonly CommitRequest[],
): Promise<State> {
  // A deleted file's last date is with its content, because a node on schema 2 deletes without leaving a version.
  const query = sql`
    SELECT held.FileGuid AS wanted, ${FILE_COLUMNS}, ${dialect.now} AS clock,
      CASE WHEN f.Version IS NOT NULL THEN f.LastModifiedDate
        ELSE (SELECT MAX(c.LastModifiedDate) FROM BlobfarmContents c WHERE c.FileGuid = held.FileGuid) END AS last_date
    FROM ${filesNamed(dialect, fileGuids)}`;
  const rows = fileGuids.length > 0 ? await session.query(query) : [];
  const files = new Map<FileGuid, FileVersion>();
  const lastDates = new Map<FileGuid, Date>();
  for (const row of rows) {
    const fileGuid = parseFileGuid(String(row.wanted));
    if (row.version !== null) files.set(fileGuid, fileVersionOf(row));
    if (row.last_date !== null) lastDates.set(fileGuid, dateOf(row.last_date));
  }
  const now = rows[0] ? dateOf(rows[0].clock) : await readClock(session, dialect);
  const notices = await standingNotices(
    session,
    group.flatMap(({ noticeIds }) => noticeIds ?? []),
  );
  return { now, files, lastDates, notices };
}

function decide(state: State, { writes, noticeIds }: CommitRequest): PromiseSettledResult<Committed[]> {
  try {
    const value = writes.map((write): Committed => {
      const { fileGuid } = write;
      const before = state.files.get(fileGuid);
      const next = write.next(before);
      return { fileGuid, before, after: next && nextVersionOf(state, fileGuid, next) };
    });
    const isAnnounced = ({ fileGuid, before }: Committed): boolean =>
      !before || !noticeIds || noticeIds.some((id) => state.notices.has(`${id} ${fileGuid}`));
    if (!value.every(isAnnounced)) throw new Unannounced();
    return { status: 'fulfilled', value };
  } catch (reason) {
    return { status: 'rejected', reason };
  }
}

/** It is dated by the database's clock, but always later than the file's last version, even if the clock was set back. */
function nextVersionOf({ now, files, lastDates }: State, fileGuid: FileGuid, next: NextVersion): FileVersion {
  const { name, contentType, content, dates } = next;
  const before = files.get(fileGuid);
  const previous = lastDates.get(fileGuid);
  const date =
    dates?.lastModifiedDate ?? (previous && previous >= now ? new Date(previous.getTime() + 1) : now);
  return {
    fileGuid,
    firstModifiedDate: dates?.firstModifiedDate ?? before?.firstModifiedDate ?? date,
    // An upload's first version takes its id, so an operator finds the file's cached copy by its record.
    version: content.id === before?.content.id ? newId() : content.id,
    name,
    contentType,
    private: next.private,
    lastModifiedDate: date,
    dateProof: previous && secondOf(previous) >= secondOf(date) ? 'none' : 'ordered',
    content,
  };
}
