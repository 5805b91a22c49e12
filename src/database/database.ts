import type { Step } from './batch.js';
import type { NameDialect } from './name-dialect.js';
import type { SourceDialect } from './source-dialect.js';
import { sql, type Statement, type Value } from './sql.js';
import type { TableDialect } from './table-dialect.js';

export type Engine = 'sqlite' | 'postgres' | 'mssql';

/** Engines disagree on the case of column names, so queries give every column a lower-case alias. */
export type Row = Readonly<Record<string, unknown>>;

export interface ResultColumn {
  readonly name: string;
  /** The engine's name for it, in lower case and without a length. */
  readonly type: string;
}

export interface StatementOptions {
  /** It is part of a client's write and safe to repeat, so it waits for a server that is failing over. */
  readonly rideOut?: boolean;
}

export interface BatchOptions extends StatementOptions {
  /** After so many milliseconds behind another transaction's lock, it fails with `LockBusy`. */
  readonly lockWait?: number;
}

export const RIDE_OUT: StatementOptions = { rideOut: true };

export interface Session {
  /** Runs a statement that only reads. */
  query(statement: Statement, options?: StatementOptions): Promise<Row[]>;
  /** Runs a statement that writes, and counts the rows it touched. */
  execute(statement: Statement, options?: StatementOptions): Promise<number>;
}

export interface Transaction extends Session {
  /** Runs a schema file. */
  script(text: string): Promise<void>;
}

/** The few pieces of SQL that the engines spell differently. */
export interface Dialect {
  readonly engine: Engine;
  /** The database's clock, in UTC, to the millisecond. */
  readonly now: Statement;
  /** Follows an ORDER BY. */
  page(limit: number, offset: number): Statement;
  /** A condition: the column holds this text, in which no character is special. */
  contains(column: Statement, text: string): Statement;
  /** A subquery with the columns FileGuid and Version and a row for each entry of a JSON object, of any size. */
  versionList(versions: string): Statement;
  /** Left-joins BlobfarmFiles as `f`, by one seek in its key for each row, however the planner sizes it. */
  joinFile(fileGuid: Statement): Statement;
  /** A path as it is stored, and compared by its bytes. */
  path(text: string): Value;
  /** A GUID column as something that sorts and compares as the GUID's text does. */
  inTextOrder(column: Statement): Statement;
  /** A Slot from 0 to 15 among these rows: from `first` on, one that no other transaction has locked, if there is one. */
  freeSlot(table: Statement, condition: Statement, first: number): Statement;
  /** A query that gives a row if one of our tables exists. */
  tableExists(name: string): Statement;
  readonly existingTable: TableDialect;
  readonly source: SourceDialect;
  readonly names: NameDialect;
}

/** Connections to one database. Failures come out as BlobfarmErrors wherever the cause is known. */
export interface Database extends Session {
  readonly dialect: Dialect;
  /** As `query`, on a connection that is kept for the shared check. */
  check(statement: Statement): Promise<Row[]>;
  /** As `query`, for one that may read a whole table. It holds up no chunk, and the signal stops it. */
  scan(statement: Statement, signal?: AbortSignal): Promise<Row[]>;
  /** The columns that a query would give, without running it. */
  describe(statement: Statement): Promise<ResultColumn[]>;
  /** How many milliseconds a statement may ride out. */
  readonly failoverTimeout: number;
  /** Where the database is in this process: a way to ask it without waiting. */
  readonly local?: LocalReader;
  /**
   * Takes the named locks, runs the steps and commits durably, all in one round trip: a node that freezes holds no
   * lock. The steps see everything that was committed before the locks were had. It rides out a failover only until
   * it has been sent, and fails with `AnswerLost` if it may have been committed.
   */
  batch(locks: readonly string[], steps: readonly Step[], options?: BatchOptions): Promise<void>;
  /** As `batch`, but it holds its locks between statements. `work` may be run again after a deadlock. */
  transaction<Result>(
    locks: readonly string[],
    work: (transaction: Transaction) => Promise<Result>,
  ): Promise<Result>;
  /** An application's open transaction, from this engine's driver. Its batches commit nothing, and keep their locks. */
  adopt(transaction: unknown): Promise<Committer>;
  /** The chunk need not be durable until a later transaction commits. The buffer is the callee's to keep. */
  writeChunk(contentId: string, index: number, bytes: Buffer): Promise<void>;
  /** The one binary value that a query selects, fetched as chunks are. Undefined for NULL or no row. */
  readBytes(statement: Statement): Promise<Buffer | undefined>;
  /**
   * Joins the binary values that a query selects in `memory`, and shows `see` each byte once, in order. The
   * memory is the callee's from then on: it comes back in the result, and not at all after a failure.
   */
  readJoined(statement: Statement, memory: Buffer, see: (piece: Buffer) => void): Promise<Joined>;
  /** Where the engine does not see to it itself: gives freed space back to the file system. */
  shrink?(): Promise<void>;
  close(): Promise<void>;
}

/** All that a commit needs. */
export type Committer = Pick<Database, 'dialect' | 'query' | 'batch'>;

export interface LocalReader {
  /** A nearly free value that differs after any commit. */
  changeMark(): number;
  query(statement: Statement): Row[];
}

export interface Joined {
  readonly memory: Buffer;
  /** Of all the values, even if they did not fit. */
  readonly length: number;
}

export interface OpenOptions {
  /** Only `create` makes a SQLite file that is missing. */
  readonly access: 'read' | 'write' | 'create';
  /** Whether to create a server's database when it is missing. */
  readonly createDatabase: boolean;
  readonly failoverTimeout?: number | undefined;
}

export function dateOf(value: unknown): Date {
  return value instanceof Date ? value : new Date(String(value));
}

export async function readClock(
  session: Pick<Session, 'query'>,
  dialect: Dialect,
  options?: StatementOptions,
): Promise<Date> {
  const [row] = await session.query(sql`SELECT ${dialect.now} AS clock`, options);
  return dateOf(row?.clock);
}
