import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode } from '../../blob/errors.js';
import type { Database, Dialect, Joined, Row, Transaction } from '../database.js';
import { refusalOf, type Fault } from '../failures.js';
import type { Statement } from '../sql.js';
import { CHECK_TIMEOUT, deadlineIn, STATEMENT_TIMEOUT } from './deadline.js';
import {
  acquireReady,
  inTransaction,
  withConnection,
  type Outcome,
  type Purpose,
  type ServerConnection,
  type ServerPool,
} from './pool.js';

export interface ServerDriver {
  readonly dialect: Dialect;
  openPool(purpose: Purpose): ServerPool;
  /** Does nothing if the chunk is there already. */
  insertChunk(contentId: string, index: number, bytes: Buffer): Statement;
  faultOf(driverError: unknown): Fault | undefined;
}

const RETRY_DELAYS = [0, 20, 100, 400];

/** What is safe to try again, depending on whether doing the work twice would do harm. */
const REPEATABLE: readonly Fault[] = ['undone', 'disconnected'];
const AT_MOST_ONCE: readonly Fault[] = ['undone'];

/** A database server behind three pools, so that neither the check nor a commit queues behind chunks. */
export class ServerDatabase implements Database {
  readonly dialect: Dialect;
  private readonly pools: Record<Purpose, ServerPool>;
  private closing: Promise<unknown> | undefined;

  /** Makes the check's connection now, so that the first request need not wait for a login. */
  static async open(driver: ServerDriver): Promise<Database> {
    const database = new ServerDatabase(driver);
    await acquireReady(database.pools.check)
      .then((connection) => connection.release())
      // The first check tries again, and says what is wrong.
      .catch(() => undefined);
    return database;
  }

  private constructor(private readonly driver: ServerDriver) {
    this.dialect = driver.dialect;
    this.pools = {
      check: driver.openPool('check'),
      statements: driver.openPool('statements'),
      chunks: driver.openPool('chunks'),
    };
  }

  check(statement: Statement): Promise<Row[]> {
    return this.retrying('check', REPEATABLE, (connection) => connection.read(statement));
  }

  query(statement: Statement): Promise<Row[]> {
    return this.retrying('statements', REPEATABLE, (connection) => connection.read(statement));
  }

  async execute(statement: Statement): Promise<number> {
    return (await this.run('statements', statement, AT_MOST_ONCE)).rowsTouched;
  }

  transaction<Result>(
    locks: readonly string[],
    work: (transaction: Transaction) => Promise<Result>,
  ): Promise<Result> {
    return this.retrying('statements', AT_MOST_ONCE, (connection) => inTransaction(connection, locks, work));
  }

  async writeChunk(contentId: string, index: number, bytes: Buffer): Promise<void> {
    await this.run('chunks', this.driver.insertChunk(contentId, index, bytes), REPEATABLE);
  }

  readBytes(statement: Statement): Promise<Buffer | undefined> {
    return this.retrying('chunks', REPEATABLE, async (connection) => {
      const pieces: Buffer[] = [];
      if ((await connection.readValues(statement, (piece) => pieces.push(piece))) === 0) return undefined;
      return pieces.length === 1 ? pieces[0] : Buffer.concat(pieces);
    });
  }

  async readJoined(statement: Statement, memory: Buffer, see: (piece: Buffer) => void): Promise<Joined> {
    let length = 0;
    await this.retrying('chunks', REPEATABLE, (connection) => {
      let position = 0;
      return connection.readValues(statement, (piece) => {
        // A second try passes over what the first has brought.
        const fresh = piece.subarray(length - position);
        position += piece.length;
        fresh.copy(memory, length);
        length += fresh.length;
        see(fresh);
      });
    });
    return { memory, length };
  }

  async close(): Promise<void> {
    await (this.closing ??= Promise.allSettled(Object.values(this.pools).map((pool) => pool.close())));
  }

  private run(purpose: Purpose, statement: Statement, retryOn: readonly Fault[]): Promise<Outcome> {
    return this.retrying(purpose, retryOn, (connection) => connection.run(statement));
  }

  private async retrying<Result>(
    purpose: Purpose,
    retryOn: readonly Fault[],
    work: (connection: ServerConnection) => Promise<Result>,
  ): Promise<Result> {
    const deadline = deadlineIn(purpose === 'check' ? CHECK_TIMEOUT : STATEMENT_TIMEOUT);
    for (let retries = 0; ; retries++) {
      try {
        return await withConnection(this.pools[purpose], deadline, work);
      } catch (error) {
        if (!hasCode(error, 'database-unavailable')) throw error;
        const fault = this.driver.faultOf(error.cause);
        const refusal = refusalOf(fault, error.cause);
        if (refusal) throw refusal;
        const delay = fault && retryOn.includes(fault) ? RETRY_DELAYS[retries] : undefined;
        if (delay === undefined || this.closing || deadlineIn(delay) >= deadline) throw error;
        await sleep(delay * (0.5 + Math.random() / 2));
      }
    }
  }
}
