import type { FileGuid } from '../../../blob/file-guid.js';
import { newId } from '../../../blob/id.js';
import type { FileRef } from '../../../blob/location.js';
import type { EarlierVersion } from '../../../blob/model.js';
import {
  dateOf,
  RIDE_OUT,
  type Database,
  type Row,
  type StatementOptions,
} from '../../../database/database.js';
import { inGroups, sql, valuesOf, where, type Statement } from '../../../database/sql.js';
import type { HistoryTable } from '../../catalog.js';
import type { Staged } from '../../store.js';
import { collect } from '../collect.js';
import { claimContent, forgetVersions } from '../contents.js';
import { FILE_COLUMNS, fileVersionOf, versionColumnsOf } from '../file-columns.js';
import { isAtAny } from './paths.js';

const ROWS_PER_QUERY = 500;

const NEWEST_FIRST = sql`f.RetiredDate DESC, f.LastModifiedDate DESC`;

/**
 * For a FROM clause: the earlier versions whose bytes are still there, as `f` and with the columns of BlobfarmFiles.
 * A date alone never revalidates one, since it cannot say which of them a client has.
 */
export const EARLIER_VERSIONS = sql`(
  SELECT v.FileGuid, v.Version, v.Name, v.ContentType, v.IsPrivate, v.Size, v.ContentId, v.FirstModifiedDate,
    v.LastModifiedDate, v.Bucket, v.Path, v.Metadata, v.Attributes, v.FoldedName, v.MediaType, v.RetiredDate,
    v.WasDeleted, c.NumberOfChunks, c.ChunkSize, c.Sha256, 1 AS SharesSecond
  FROM BlobfarmVersions v JOIN BlobfarmContents c ON c.ContentId = v.ContentId AND c.State IN ('published', 'retired')
) f`;

export const EARLIER_COLUMNS = sql`${FILE_COLUMNS}, f.RetiredDate AS retired_date, f.WasDeleted AS was_deleted`;

/** A condition on those: it is the last version of a file that is gone. */
export const IS_DELETED_FILE = sql`
  f.WasDeleted = ${true} AND NOT EXISTS (SELECT 1 FROM BlobfarmFiles n WHERE n.FileGuid = f.FileGuid)
  AND NOT EXISTS (SELECT 1 FROM BlobfarmVersions n WHERE n.FileGuid = f.FileGuid AND n.RetiredDate > f.RetiredDate)`;

export function earlierVersionOf(row: Row): EarlierVersion {
  return {
    ...fileVersionOf(row),
    retiredDate: dateOf(row.retired_date),
    wasDeleted: Boolean(row.was_deleted),
  };
}

export class SqlHistoryTable implements HistoryTable {
  constructor(private readonly database: Database) {}

  of(fileGuid: FileGuid, limit: number): Promise<EarlierVersion[]> {
    return this.select([sql`f.FileGuid = ${fileGuid}`], NEWEST_FIRST, limit);
  }

  async find(fileGuid: FileGuid, version: string): Promise<EarlierVersion | undefined> {
    if (!/^[0-9a-f]{28,32}$/.test(version)) return undefined;
    return (
      await this.select([sql`f.FileGuid = ${fileGuid}`, sql`f.Version = ${version}`], sql`f.Version`, 1)
    )[0];
  }

  async lastOf(ref: FileRef): Promise<EarlierVersion | undefined> {
    const isIt = typeof ref === 'string' ? sql`f.FileGuid = ${ref}` : isAtAny(this.database.dialect, [ref]);
    return (await this.select([isIt], NEWEST_FIRST, 1, RIDE_OUT))[0];
  }

  async *walk(): AsyncGenerator<EarlierVersion> {
    for (let beyond: Statement[] = []; ;) {
      const versions = await this.select(beyond, sql`f.FileGuid, f.Version`, ROWS_PER_QUERY);
      yield* versions;
      const last = versions[ROWS_PER_QUERY - 1];
      if (!last) return;
      beyond = [
        sql`f.FileGuid >= ${last.fileGuid}`,
        sql`(f.FileGuid > ${last.fileGuid} OR f.Version > ${last.version})`,
      ];
    }
  }

  async add(earlier: EarlierVersion, { content }: Staged): Promise<void> {
    const { database } = this;
    const version = { ...earlier, version: newId(), content };
    const ending = { RetiredDate: earlier.retiredDate, WasDeleted: earlier.wasDeleted };
    const row = { FileGuid: earlier.fileGuid, ...versionColumnsOf(database.dialect, version), ...ending };
    await database.batch([], [...claimContent(version), sql`INSERT INTO BlobfarmVersions ${valuesOf(row)}`]);
  }

  async has(fileGuid: FileGuid, lastModifiedDate: Date | null): Promise<boolean> {
    const isIt = sql`WHERE FileGuid = ${fileGuid} AND LastModifiedDate = ${lastModifiedDate}`;
    const rows = await this.database.query(sql`
      SELECT 1 AS found FROM BlobfarmFiles ${isIt} UNION ALL SELECT 1 FROM BlobfarmVersions ${isIt}`);
    return rows.length > 0;
  }

  /** Contents whose versions the sweep has forgotten may still be waiting out their grace period. */
  async purge(fileGuid: FileGuid): Promise<void> {
    const { database } = this;
    const isOfFile = sql`FileGuid = ${fileGuid}`;
    const held = sql`
      SELECT ContentId AS id FROM BlobfarmVersions WHERE ${isOfFile}
      UNION SELECT ContentId FROM BlobfarmContents WHERE ${isOfFile} AND State IN ('retired', 'doomed')`;
    const ids = (await database.query(held, RIDE_OUT)).map(({ id }) => String(id));
    await database.batch([fileGuid], forgetVersions(isOfFile), RIDE_OUT);
    for (const group of inGroups(ids))
      await collect(database, group, { isDue: sql`State IN ('retired', 'doomed')` });
  }

  private async select(
    conditions: Statement[],
    order: Statement,
    limit: number,
    options?: StatementOptions,
  ): Promise<EarlierVersion[]> {
    const rows = await this.database.query(
      sql`
      SELECT ${EARLIER_COLUMNS} FROM ${EARLIER_VERSIONS} ${where(conditions)}
      ORDER BY ${order} ${this.database.dialect.page(limit, 0)}`,
      options,
    );
    return rows.map(earlierVersionOf);
  }
}
