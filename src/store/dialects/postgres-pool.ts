import pg from 'pg';
import { hasCode } from '../../blob/errors.js';
import { SECOND } from '../../blob/quantities.js';
import type { Transaction } from '../database.js';
import type { Statement } from '../sql.js';
import { before, CHECK_TIMEOUT, CONNECT_TIMEOUT, deadlineIn, type Deadline } from './deadline.js';
import { PostgresConnection } from './postgres-connection.js';
import {
  driverFailed,
  POOL_SIZES,
  transactionOver,
  type Outcome,
  type Purpose,
  type ServerPool,
} from './server-database.js';

export class PostgresPool implements ServerPool {
  private readonly pool: pg.Pool;
  private readonly connections = new Map<pg.PoolClient, PostgresConnection>();

  constructor(
    config: pg.ClientConfig,
    private readonly purpose: Purpose,
  ) {
    this.pool = new pg.Pool({
      ...config,
      max: POOL_SIZES[purpose],
      connectionTimeoutMillis: purpose === 'check' ? 2 * CHECK_TIMEOUT : CONNECT_TIMEOUT,
      idleTimeoutMillis: purpose === 'check' ? 0 : 60 * SECOND,
      keepAlive: true,
      keepAliveInitialDelayMillis: 30 * SECOND,
    });
    // The pool has already dropped the idle connection that broke.
    this.pool.on('error', () => undefined);
    this.pool.on('remove', (client) => this.connections.delete(client));
  }

  run(statement: Statement, deadline: Deadline): Promise<Outcome> {
    return this.use(deadline, (connection) => connection.run(statement));
  }

  readBytes(statement: Statement, deadline: Deadline): Promise<Buffer | undefined> {
    return this.use(deadline, (connection) => connection.readBytes(statement));
  }

  transaction<Result>(
    lock: string,
    work: (transaction: Transaction) => Promise<Result>,
    deadline: Deadline,
  ): Promise<Result> {
    return this.use(deadline, async (connection) => {
      await connection.begin(lock);
      try {
        const result = await work(transactionOver(connection));
        await connection.script('COMMIT');
        return result;
      } catch (error) {
        // After a failure of the database the connection is closed, which rolls back as well.
        if (!hasCode(error, 'database-unavailable')) await connection.script('ROLLBACK');
        throw error;
      }
    });
  }

  async close(): Promise<void> {
    await before(deadlineIn(CHECK_TIMEOUT), this.pool.end()).catch(() => undefined);
    // A frozen server would never close its side, and the open sockets would keep the process alive.
    for (const client of this.connections.keys()) cut(client);
  }

  private async use<Result>(
    deadline: Deadline,
    work: (connection: PostgresConnection) => Promise<Result>,
  ): Promise<Result> {
    const connecting = this.pool.connect().catch(driverFailed);
    const client = await before(deadline, connecting).catch((error: unknown) => {
      connecting.then((late) => late.release()).catch(() => undefined);
      throw error;
    });
    let broken = false;
    try {
      const connection = this.connections.get(client);
      return await before(deadline, connection ? work(connection) : this.setUp(client).then(work));
    } catch (error) {
      broken = hasCode(error, 'database-unavailable');
      throw error;
    } finally {
      client.release(broken);
      if (broken) cut(client);
    }
  }

  private async setUp(client: pg.PoolClient): Promise<PostgresConnection> {
    const connection = new PostgresConnection(client);
    await connection.setUp(this.purpose).catch(driverFailed);
    this.connections.set(client, connection);
    return connection;
  }
}

function cut(client: pg.PoolClient): void {
  if (client instanceof pg.Client) client.connection.stream.destroy();
}
