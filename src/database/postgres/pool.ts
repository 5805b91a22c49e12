import pg from 'pg';
import { SECOND } from '../../blob/quantities.js';
import { before, CHECK_TIMEOUT, connectTimeoutOf, deadlineIn } from '../server/deadline.js';
import {
  driverFailed,
  POOL_SIZES,
  type Purpose,
  type ServerConnection,
  type ServerPool,
} from '../server/pool.js';
import { PostgresConnection } from './connection.js';

export class PostgresPool implements ServerPool {
  private readonly pool: pg.Pool;
  private readonly connections = new Map<pg.PoolClient, PostgresConnection>();

  constructor(
    config: pg.ClientConfig,
    readonly purpose: Purpose,
  ) {
    this.pool = new pg.Pool({
      ...config,
      max: POOL_SIZES[purpose],
      connectionTimeoutMillis: connectTimeoutOf(purpose),
      idleTimeoutMillis: purpose === 'check' ? 0 : 60 * SECOND,
      keepAlive: true,
      keepAliveInitialDelayMillis: 30 * SECOND,
    });
    // The pool has already dropped the idle connection that broke.
    this.pool.on('error', () => undefined);
    this.pool.on('remove', (client) => this.connections.delete(client));
  }

  async acquire(): Promise<ServerConnection> {
    const client = await this.pool.connect().catch(driverFailed);
    const connection = this.connections.get(client) ?? new PostgresConnection(client, this.purpose);
    this.connections.set(client, connection);
    return connection;
  }

  async close(): Promise<void> {
    await before(deadlineIn(CHECK_TIMEOUT), this.pool.end()).catch(() => undefined);
    // A frozen server would never close its side, and the open sockets would keep the process alive.
    for (const connection of this.connections.values()) connection.cut();
  }
}
