import mssql from 'mssql';
import type { Connection } from 'tedious';
import { SECOND } from '../../blob/quantities.js';
import { before, CHECK_TIMEOUT, connectTimeoutOf, deadlineIn } from '../server/deadline.js';
import {
  driverFailed,
  POOL_SIZES,
  type Purpose,
  type ServerConnection,
  type ServerPool,
} from '../server/pool.js';
import { MssqlConnection } from './connection.js';

/**
 * mssql keeps the pool, but statements go straight to its connections: only so can one be cut when the
 * server stops reading in the middle of a chunk, where a cancellation would wait for ever.
 */
export class MssqlPool implements ServerPool {
  private readonly pool: mssql.ConnectionPool;
  private readonly connections = new Map<Connection, MssqlConnection>();
  private connecting: Promise<unknown> | undefined;
  private closed = false;

  constructor(
    config: mssql.config,
    readonly purpose: Purpose,
  ) {
    this.pool = new mssql.ConnectionPool({
      ...config,
      connectionTimeout: connectTimeoutOf(purpose),
      // The caller has a deadline.
      requestTimeout: 0,
      // The default is a SELECT 1 before every statement.
      validateConnection: 'socket',
      pool: { max: POOL_SIZES[purpose], min: purpose === 'check' ? 1 : 0, idleTimeoutMillis: 60 * SECOND },
    });
    // The statement under way fails with the same error.
    this.pool.on('error', () => undefined);
  }

  async acquire(): Promise<ServerConnection> {
    if (this.closed) driverFailed(new Error('The connection is closed.'));
    if (!this.pool.connected) await (this.connecting = this.pool.connect()).catch(driverFailed);
    const { pool } = this.pool;
    const client = await pool.acquire().promise.catch(driverFailed);

    let connection = this.connections.get(client);
    if (!connection) {
      connection = new MssqlConnection(client, () => pool.release(client));
      this.connections.set(client, connection);
      client.once('end', () => this.connections.delete(client));
    }
    return connection;
  }

  async close(): Promise<void> {
    this.closed = true;
    const closing = Promise.allSettled([this.connecting]).then(() => this.pool.close());
    await before(deadlineIn(CHECK_TIMEOUT), closing).catch(() => undefined);
    for (const client of this.connections.keys()) client.close();
  }
}
