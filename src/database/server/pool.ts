import { createHash } from 'node:crypto';
import { databaseUnavailable, hasCode } from '../../blob/errors.js';
import type { Row, Transaction } from '../database.js';
import type { Statement } from '../sql.js';
import { before, CHECK_TIMEOUT, deadlineIn, WARM_UP_TIMEOUT, type Deadline } from './deadline.js';

/** Twelve nodes fit in PostgreSQL's default of 100 connections. */
export const POOL_SIZES = { check: 1, statements: 3, chunks: 4 } as const;
export type Purpose = keyof typeof POOL_SIZES;

export interface Outcome {
  readonly rows: Row[];
  readonly rowsTouched: number;
}

/** Whatever the driver throws comes out as `database-unavailable`, with the driver's error as its cause. */
export interface ServerConnection {
  /** False until `setUp` has readied the session. */
  readonly ready: boolean;
  setUp(): Promise<void>;
  run(statement: Statement): Promise<Outcome>;
  /**
   * Runs a SELECT, and fails unless the server that answered it is a primary. Asking once at the login would not
   * do: a pooler can move a connection that stays open to another server between any two statements.
   */
  read(statement: Statement): Promise<Row[]>;
  script(text: string): Promise<void>;
  /** Hands over the binary values of a query's one column, in pieces, and counts those that are not NULL. */
  readValues(statement: Statement, take: (piece: Buffer) => void): Promise<number>;
  /** Begins a transaction on a primary, at READ COMMITTED, and waits for locks that last as long as it does. */
  begin(locks: readonly bigint[]): Promise<void>;
  release(): void;
  /** Cuts the connection without waiting for the server, and frees its place in the pool. */
  discard(): void;
}

export interface ServerPool {
  readonly purpose: Purpose;
  acquire(): Promise<ServerConnection>;
  close(): Promise<void>;
}

/** For `.catch` on a driver's promise. */
export function driverFailed(cause: unknown): never {
  throw databaseUnavailable(cause);
}

export function standbyRefused(): Error {
  return databaseUnavailable(
    new Error('the server is a standby, which can lag behind and so serve stale files; use the primary'),
  );
}

/** Connections that have finished a statement. */
const warm = new WeakSet<ServerConnection>();

/** After any failure of the database the connection is in an unknown state, so it is never used again. */
export async function withConnection<Result>(
  pool: ServerPool,
  deadline: Deadline,
  work: (connection: ServerConnection) => Promise<Result>,
): Promise<Result> {
  const acquiring = acquireReady(pool);
  const connection = await before(deadline, acquiring).catch((error: unknown) => {
    acquiring.then((late) => late.release()).catch(() => undefined);
    throw error;
  });
  if (pool.purpose !== 'check') return finish(connection, before(deadline, work(connection)));

  // The caller leaves at its deadline, but the connection is judged by its own time, and leniently while it is
  // new. Otherwise a slow server would be sent one cold connection after another, and never catch up.
  const patience = deadlineIn(warm.has(connection) ? CHECK_TIMEOUT : WARM_UP_TIMEOUT);
  return before(deadline, finish(connection, before(patience, work(connection))));
}

async function finish<Result>(connection: ServerConnection, working: Promise<Result>): Promise<Result> {
  try {
    const result = await working;
    warm.add(connection);
    connection.release();
    return result;
  } catch (error) {
    if (hasCode(error, 'database-unavailable')) connection.discard();
    else connection.release();
    throw error;
  }
}

/** This outlasts the caller's deadline. Otherwise a server that is slow to log in would never be reached. */
export async function acquireReady(pool: ServerPool): Promise<ServerConnection> {
  const connection = await pool.acquire();
  if (connection.ready) return connection;
  try {
    await before(deadlineIn(WARM_UP_TIMEOUT), connection.setUp());
    return connection;
  } catch (error) {
    connection.discard();
    throw error;
  }
}

export async function inTransaction<Result>(
  connection: ServerConnection,
  locks: readonly string[],
  work: (transaction: Transaction) => Promise<Result>,
): Promise<Result> {
  const numberOf = (lock: string): bigint =>
    createHash('sha256').update(`blobfarm:${lock}`).digest().readBigInt64BE();
  // In one order on every node, or two transactions could each wait for the other.
  await connection.begin(locks.toSorted().map(numberOf));
  try {
    const result = await work({
      query: async (statement) => (await connection.run(statement)).rows,
      execute: async (statement) => (await connection.run(statement)).rowsTouched,
      script: (text) => connection.script(text),
    });
    await connection.script('COMMIT');
    return result;
  } catch (error) {
    // A discarded connection is rolled back by the server.
    if (!hasCode(error, 'database-unavailable')) await connection.script('ROLLBACK');
    throw error;
  }
}
