import { parseFileGuid, type FileGuid } from '../blob/file-guid.js';
import type { ByteRange, FileRow } from '../blob/file-row.js';
import type { Database, Row } from './database.js';
import { FILE_COLUMNS, fileRowOf } from './file-columns.js';
import { listFiles } from './list-files.js';
import type { FilePage, ListQuery } from './list-query.js';
import { readChunks } from './read-chunks.js';
import { readInBulk } from './read-in-bulk.js';
import { SqlWriter } from './sql-writer.js';
import { sql, where, type Statement } from './sql.js';
import type { FileWriter, HeldRows, Store } from './store.js';
import { walkByKey } from './walk-by-key.js';

const DIFFERENCE_COLUMNS = sql`held.FileGuid AS wanted, ${FILE_COLUMNS}`;

/** Files in blobfarm's own tables, on any engine. */
export class SqlStore implements Store {
  readonly writer: FileWriter;
  /** The change mark under which each row was last known to be current. */
  private readonly marks = new WeakMap<FileRow, number>();

  constructor(
    readonly database: Database,
    chunkSize: number,
  ) {
    this.writer = new SqlWriter(database, chunkSize);
  }

  async lookUp(held: HeldRows): Promise<Map<FileGuid, FileRow>> {
    // Read before the rows, so that a commit in between can only make the mark look older than they are.
    const mark = this.database.changeMark?.();
    const files = new Map<FileGuid, FileRow>();
    const doubted: FileGuid[] = [];
    for (const [fileGuid, file] of held) {
      if (file) files.set(fileGuid, file);
      if (!file || mark === undefined || this.marks.get(file) !== mark) doubted.push(fileGuid);
    }
    if (doubted.length === 0) return files;

    // Mostly nothing has changed, and the description of a dozen columns would be most of that answer's cost.
    const isWarm = files.size === held.size;
    if (
      !isWarm ||
      (await this.database.check(this.differences(doubted, files, sql`1 AS differs`))).length > 0
    ) {
      applyDifferences(files, await this.database.check(this.differences(doubted, files)));
    }
    if (mark !== undefined) for (const file of files.values()) this.marks.set(file, mark);
    return files;
  }

  async findMany(fileGuids: readonly FileGuid[]): Promise<Map<FileGuid, FileRow>> {
    const files = new Map<FileGuid, FileRow>();
    applyDifferences(files, await this.database.query(this.differences(fileGuids, files)));
    return files;
  }

  read(file: FileRow, range: ByteRange): AsyncIterable<Buffer> {
    return readChunks(this.database, file, range);
  }

  readInBulk(file: FileRow): AsyncIterable<Buffer> {
    return readInBulk(this.database, file);
  }

  list(query: ListQuery): Promise<FilePage> {
    return listFiles(this.database, query);
  }

  async *walk(): AsyncGenerator<FileRow> {
    const select = (beyond: Statement[]): Statement =>
      sql`SELECT ${FILE_COLUMNS} FROM BlobfarmFiles f ${where(beyond)}`;
    for await (const row of walkByKey(this.database, select, sql`f.FileGuid`, (last) =>
      String(last.file_guid),
    )) {
      yield fileRowOf(row);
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
    columns = DIFFERENCE_COLUMNS,
  ): Statement {
    // Not through an object, which would get a new hidden class for every GUID.
    const versions = fileGuids.map((guid) => `"${guid}":${JSON.stringify(held.get(guid)?.version ?? '')}`);
    return sql`
      SELECT ${columns}
      FROM (${this.database.dialect.versionList(`{${versions.join()}}`)}) held
      ${this.database.dialect.joinFile(sql`held.FileGuid`)}
      WHERE f.Version IS NULL OR f.Version <> held.Version`;
  }
}

function applyDifferences(files: Map<FileGuid, FileRow>, differences: readonly Row[]): void {
  for (const row of differences) {
    const fileGuid = parseFileGuid(String(row.wanted));
    if (row.version === null) files.delete(fileGuid);
    else files.set(fileGuid, fileRowOf(row));
  }
}
