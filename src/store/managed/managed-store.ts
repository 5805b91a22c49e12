import { parseFileGuid, type FileGuid } from '../../blob/file-guid.js';
import type { ByteRange, Content, FileContent, FileVersion, HashedRange } from '../../blob/model.js';
import type { Memory } from '../../budget/budget.js';
import type { Database, Row, StatementOptions } from '../../database/database.js';
import { sql, where, type Statement } from '../../database/sql.js';
import type { Catalog } from '../catalog.js';
import { isWalk, type FilePage, type ListQuery } from '../list-query.js';
import type { ChangeLog, FileWriter, HeldRows, LeaseTables, Store } from '../store.js';
import { walkByKey } from '../walk-by-key.js';
import { catalogOf } from './catalog/catalog.js';
import { SqliteChangeLog } from './change-log.js';
import { fileColumnsIn, filesNamed, fileVersionOf } from './file-columns.js';
import { SqlLeaseTables } from './lease-tables.js';
import { listFiles } from './list-files.js';
import { listFolder } from './list-folder.js';
import { ManagedWriter } from './managed-writer.js';
import { BUCKETS_FROM } from './migrate.js';
import type { NameKeys } from './name-keys.js';
import { hashedPartsOf, readChunks } from './read-chunks.js';
import { readInBulk } from './read-in-bulk.js';

/** Files in blobfarm's own tables, on any engine. */
export class ManagedStore implements Store {
  readonly writer: FileWriter;
  readonly ownTables: Database;
  readonly catalog: Catalog | undefined;
  private readonly columns: Statement;
  readonly watch: ChangeLog | LeaseTables;

  constructor(
    private readonly database: Database,
    chunkSize: number,
    schema: number,
    names: NameKeys,
  ) {
    this.columns = fileColumnsIn(schema);
    this.catalog = schema >= BUCKETS_FROM ? catalogOf(database) : undefined;
    const watch = database.local ? new SqliteChangeLog(database.local) : new SqlLeaseTables(database);
    this.writer = new ManagedWriter(database, chunkSize, watch.kind === 'leases' ? watch : undefined, names);
    this.ownTables = database;
    this.watch = watch;
  }

  async lookUp(held: HeldRows): Promise<Map<FileGuid, FileVersion>> {
    const files = new Map<FileGuid, FileVersion>();
    for (const [fileGuid, file] of held) if (file) files.set(fileGuid, file);
    const fileGuids = [...held.keys()];

    // Mostly nothing has changed, and the description of a dozen columns would be most of that answer's cost.
    const isWarm = files.size === held.size;
    if (
      !isWarm ||
      (await this.database.check(this.differences(fileGuids, files, sql`1 AS differs`))).length > 0
    ) {
      applyDifferences(files, await this.database.check(this.differences(fileGuids, files)));
    }
    return files;
  }

  async findMany(
    fileGuids: readonly FileGuid[],
    options?: StatementOptions,
  ): Promise<Map<FileGuid, FileVersion>> {
    const files = new Map<FileGuid, FileVersion>();
    applyDifferences(files, await this.database.query(this.differences(fileGuids, files), options));
    return files;
  }

  read(file: FileContent, range: ByteRange, memory?: Memory): AsyncIterable<Buffer> {
    return readChunks(this.database, file, range, memory);
  }

  readInBulk(file: FileContent): AsyncIterable<Buffer> {
    return readInBulk(this.database, file);
  }

  hashedPartsOf(content: Content): Promise<HashedRange[]> {
    return hashedPartsOf(this.database, content);
  }

  list(query: ListQuery, signal?: AbortSignal): Promise<FilePage> {
    return isWalk(query) || query.skipsTotal
      ? listFolder(this.database, query, signal)
      : listFiles(this.database, this.columns, query, signal);
  }

  async *walk(): AsyncGenerator<FileVersion> {
    const select = (beyond: Statement[]): Statement =>
      sql`SELECT ${this.columns} FROM BlobfarmFiles f ${where(beyond)}`;
    for await (const row of walkByKey(this.database, select, sql`f.FileGuid`, (last) =>
      String(last.file_guid),
    )) {
      yield fileVersionOf(row);
    }
  }

  async ping(): Promise<void> {
    await this.database.check(sql`SELECT MAX(Version) AS version FROM BlobfarmSchema`);
  }

  close(): Promise<void> {
    return this.database.close();
  }

  /** Gives a row only for a file that is missing or not at the held version: usually none at all. */
  private differences(
    fileGuids: readonly FileGuid[],
    held: HeldRows,
    columns = sql`held.FileGuid AS wanted, ${this.columns}`,
  ): Statement {
    return sql`
      SELECT ${columns} FROM ${filesNamed(this.database.dialect, fileGuids, held)}
      WHERE f.Version IS NULL OR f.Version <> held.Version`;
  }
}

function applyDifferences(files: Map<FileGuid, FileVersion>, differences: readonly Row[]): void {
  for (const row of differences) {
    const fileGuid = parseFileGuid(String(row.wanted));
    if (row.version === null) files.delete(fileGuid);
    else files.set(fileGuid, fileVersionOf(row));
  }
}
