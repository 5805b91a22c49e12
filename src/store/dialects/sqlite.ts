import { mkdir } from 'node:fs/promises';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { BlobfarmError, databaseUnavailable, messageOf, systemCodeOf } from '../../blob/errors.js';
import { MB, SECOND } from '../../blob/quantities.js';
import { chunkQuery, type Database, type Dialect, type Row, type Transaction } from '../database.js';
import { databaseFull } from '../failures.js';
import { sql, type Statement } from '../sql.js';
import { SqliteConnection, type SqliteValue } from './sqlite-connection.js';
import { SqliteThread } from './sqlite-thread.js';

const BUSY_TIMEOUT = 15 * SECOND;

const dialect: Dialect = {
  engine: 'sqlite',
  now: sql`strftime('%Y-%m-%dT%H:%M:%fZ', 'now')`,
  page: (limit, offset) => sql`LIMIT ${limit} OFFSET ${offset}`,
  contains: (column, text) => sql`instr(${column}, ${text}) > 0`,
  versionList: (versions) =>
    sql`SELECT key AS FileGuid, value AS Version FROM json_each(${JSON.stringify(versions)})`,
  joinByKey: (table, condition) => sql`LEFT JOIN ${table} f ON ${condition}`,
  tableExists: (name) => sql`SELECT 1 AS found FROM sqlite_schema WHERE type = 'table' AND name = ${name}`,
};

// The first two only take effect in a new file, and only before it turns to WAL.
const WRITER_SETUP = `
  PRAGMA page_size = 16384;
  PRAGMA auto_vacuum = INCREMENTAL;
  PRAGMA journal_mode = WAL;
  PRAGMA synchronous = FULL;
  PRAGMA fullfsync = ON;
  PRAGMA foreign_keys = ON;
  PRAGMA journal_size_limit = ${64 * MB};`;

export async function openSqlite(path: string): Promise<Database> {
  const writer = new SqliteThread({ path, readOnly: false, busyTimeout: BUSY_TIMEOUT });
  try {
    await mkdir(dirname(path), { recursive: true });
    await setUp(writer);
    return new SqliteDatabase(path, writer);
  } catch (error) {
    await writer.close();
    throw new BlobfarmError(
      'invalid-setting',
      `Cannot open the SQLite database ${path}: ${messageOf(error)}.`,
    );
  }
}

/** Turning to WAL does not wait for a lock as other statements do, so nodes that start together try again. */
async function setUp(writer: SqliteThread): Promise<void> {
  const deadline = Date.now() + BUSY_TIMEOUT;
  for (;;) {
    try {
      await writer.call('script', WRITER_SETUP);
      return;
    } catch (error) {
      if (!systemCodeOf(error)?.startsWith('SQLITE_BUSY') || Date.now() > deadline) throw error;
      await sleep(10 + Math.random() * 50);
    }
  }
}

/**
 * Three connections. The shared check runs on the event loop: under WAL it waits for no writer, and a trip to
 * a thread would cost more than the query. Other reads, and all writes, each have a thread.
 */
class SqliteDatabase implements Database {
  readonly dialect = dialect;
  private readonly checker: SqliteConnection;
  private readonly reader: SqliteThread;
  private lastWrite: Promise<unknown> = Promise.resolve();

  constructor(
    path: string,
    private readonly writer: SqliteThread,
  ) {
    this.checker = new SqliteConnection({ path, readOnly: true, busyTimeout: SECOND });
    this.reader = new SqliteThread({ path, readOnly: true, busyTimeout: BUSY_TIMEOUT });
  }

  /** `data_version` ignores a connection's own commits, but this connection makes none. */
  changeMark(): number {
    try {
      return Number(this.checker.value('PRAGMA data_version', []));
    } catch (error) {
      return explain(error);
    }
  }

  check(statement: Statement): Promise<Row[]> {
    return new Promise<Row[]>((resolve) => resolve(this.checker.query(...bind(statement)))).catch(explain);
  }

  query(statement: Statement): Promise<Row[]> {
    return this.reader.call('query', ...bind(statement)).catch(explain);
  }

  execute(statement: Statement): Promise<number> {
    return this.inTurn(() => this.writer.call('execute', ...bind(statement)));
  }

  /** SQLite has one write lock, which serves for every name. */
  transaction<Result>(_lock: string, work: (transaction: Transaction) => Promise<Result>): Promise<Result> {
    const { writer } = this;
    return this.inTurn(async () => {
      await writer.call('script', 'BEGIN IMMEDIATE');
      try {
        const result = await work({
          query: (statement) => writer.call('query', ...bind(statement)),
          execute: (statement) => writer.call('execute', ...bind(statement)),
          script: (text) => writer.call('script', text),
        });
        await writer.call('script', 'COMMIT');
        return result;
      } catch (error) {
        await writer.call('rollBack');
        throw error;
      }
    });
  }

  async writeChunk(contentId: string, index: number, bytes: Buffer): Promise<void> {
    const insert = 'INSERT INTO BlobfarmChunks (ContentId, ChunkIndex, Bytes) VALUES (?, ?, ?)';
    await this.inTurn(() => this.writer.call('executeUnflushed', insert, [contentId, index, bytes]));
  }

  readChunk(contentId: string, index: number): Promise<Buffer | undefined> {
    return this.readBytes(chunkQuery(contentId, index));
  }

  async readBytes(statement: Statement): Promise<Buffer | undefined> {
    const bytes = await this.reader.call('value', ...bind(statement)).catch(explain);
    return bytes instanceof Uint8Array
      ? Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
      : undefined;
  }

  /** In steps, so that other writers get their turns. It stops at once in a file without auto_vacuum. */
  async shrink(): Promise<void> {
    for (let before = Infinity; ;) {
      const free = Number(await this.reader.call('value', 'PRAGMA freelist_count', []).catch(explain));
      if (free === 0 || free >= before) break;
      before = free;
      await this.inTurn(() => this.writer.call('script', 'PRAGMA incremental_vacuum(1024)'));
    }
    await this.inTurn(() => this.writer.call('script', 'PRAGMA wal_checkpoint(PASSIVE)'));
  }

  async close(): Promise<void> {
    this.checker.close();
    await this.reader.close();
    await this.inTurn(() => this.writer.close());
  }

  /** Keeps other writes of this process out of an open transaction. */
  private inTurn<Result>(write: () => Promise<Result>): Promise<Result> {
    const result = this.lastWrite.then(write).catch(explain);
    this.lastWrite = result.catch(() => undefined);
    return result;
  }
}

function bind(statement: Statement): [string, SqliteValue[]] {
  const values = statement.values.map((value) => {
    if (value instanceof Date) return value.toISOString();
    return typeof value === 'boolean' ? Number(value) : value;
  });
  return [statement.render(() => '?'), values];
}

function explain(error: unknown): never {
  const code = systemCodeOf(error) ?? '';
  if (code === 'SQLITE_FULL') throw databaseFull(error);
  throw code.startsWith('SQLITE_') ? databaseUnavailable(error) : error;
}
