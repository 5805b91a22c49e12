import { parseFileGuid, type FileGuid } from '../../blob/file-guid.js';
import type { ByteRange, FileContent, FileVersion } from '../../blob/model.js';
import type { Database, Row } from '../../database/database.js';
import { sql, where, type Statement } from '../../database/sql.js';
import type { FilePage, ListQuery } from '../list-query.js';
import type { FileWriter, HeldRows, Store } from '../store.js';
import { walkByKey } from '../walk-by-key.js';
import { commit } from './commit.js';
import { FILE_COLUMNS, fileVersionOf } from './file-columns.js';
import { listFiles } from './list-files.js';
import { readChunks } from './read-chunks.js';
import { readInBulk } from './read-in-bulk.js';
import { Staging } from './staging.js';
import { sweep } from './sweep.js';
import { PartUploads } from './uploads.js';

const DIFFERENCE_COLUMNS = sql`held.FileGuid AS wanted, ${FILE_COLUMNS}`;

/** Files in blobfarm's own tables, on any engine. */
export class ManagedStore implements Store {
  readonly writer: FileWriter;
  readonly ownTables: Database;
  /** The change mark under which each row was last known to be current. */
  private readonly marks = new WeakMap<FileVersion, number>();

  constructor(
    private readonly database: Database,
    chunkSize: number,
  ) {
    this.writer = writerOn(database, chunkSize);
    this.ownTables = database;
  }

  async lookUp(held: HeldRows): Promise<Map<FileGuid, FileVersion>> {
    // Read before the rows, so that a commit in between can only make the mark look older than they are.
    const mark = this.database.changeMark?.();
    const files = new Map<FileGuid, FileVersion>();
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

  async findMany(fileGuids: readonly FileGuid[]): Promise<Map<FileGuid, FileVersion>> {
    const files = new Map<FileGuid, FileVersion>();
    applyDifferences(files, await this.database.query(this.differences(fileGuids, files)));
    return files;
  }

  read(file: FileContent, range: ByteRange): AsyncIterable<Buffer> {
    return readChunks(this.database, file, range);
  }

  readInBulk(file: FileContent): AsyncIterable<Buffer> {
    return readInBulk(this.database, file);
  }

  list(query: ListQuery): Promise<FilePage> {
    return listFiles(this.database, query);
  }

  async *walk(): AsyncGenerator<FileVersion> {
    const select = (beyond: Statement[]): Statement =>
      sql`SELECT ${FILE_COLUMNS} FROM BlobfarmFiles f ${where(beyond)}`;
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

function writerOn(database: Database, chunkSize: number): FileWriter {
  const staging = new Staging(database, chunkSize);
  return {
    stage: (fileGuid, bytes) => staging.stage(fileGuid, bytes),
    uploads: new PartUploads(database, staging),
    async commit(writes) {
      const committed = await commit(database, writes);
      for (const { after } of committed) if (after) staging.forget(after.content.id);
      return committed;
    },
    sweep: (grace, signal) => sweep(database, grace, signal),
  };
}

function applyDifferences(files: Map<FileGuid, FileVersion>, differences: readonly Row[]): void {
  for (const row of differences) {
    const fileGuid = parseFileGuid(String(row.wanted));
    if (row.version === null) files.delete(fileGuid);
    else files.set(fileGuid, fileVersionOf(row));
  }
}
