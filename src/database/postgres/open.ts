import { readFile } from 'node:fs/promises';
import type { ConnectionOptions } from 'node:tls';
import pg from 'pg';
import { messageOf, systemCodeOf } from '../../blob/errors.js';
import type { Database, OpenOptions } from '../database.js';
import { deadlineIn, STATEMENT_TIMEOUT } from '../server/deadline.js';
import { withConnection } from '../server/pool.js';
import { ServerDatabase } from '../server/server-database.js';
import { raw, sql, type Statement } from '../sql.js';
import { cannotOpen, rootCauseOf } from '../start-up-error.js';
import type { PostgresAddress } from './address.js';
import { postgresDialect } from './dialect.js';
import { adviceOn, faultOf, isPassing, MADE_BY_ANOTHER_NODE, NO_SUCH_DATABASE } from './errors.js';
import { PostgresPool } from './pool.js';

export async function openPostgres(address: PostgresAddress, options: OpenOptions): Promise<Database> {
  let config: pg.ClientConfig;
  try {
    config = await configOf(address);
    await reach(config, address, options).catch((error: unknown) => {
      const withoutTls =
        address.sslMode === 'prefer' && /not support SSL/.test(messageOf(rootCauseOf(error)));
      if (!withoutTls) throw error;
      config = { ...config, ssl: false };
      return reach(config, address, options);
    });
  } catch (error) {
    const cause = rootCauseOf(error);
    throw cannotOpen(address, cause, { advice: adviceOn(cause), passing: isPassing(cause) });
  }
  return ServerDatabase.open({
    dialect: postgresDialect,
    openPool: (purpose) => new PostgresPool(config, purpose),
    // The commit that publishes the file flushes the same log, and with it this write.
    insertChunk: (contentId, index, bytes) => sql`
      INSERT INTO BlobfarmChunks (ContentId, ChunkIndex, Bytes)
      SELECT ${contentId}, ${index}, ${bytes} FROM set_config('synchronous_commit', 'off', true)
      ON CONFLICT DO NOTHING`,
    faultOf,
  });
}

async function configOf(address: PostgresAddress): Promise<pg.ClientConfig> {
  const { host, port, user, password, database, options } = address;
  return {
    ...{ host, port, user, password, database, options },
    ssl: await tlsOptionsOf(address),
    enableChannelBinding: address.channelBinding,
    application_name: address.applicationName,
  };
}

/** As in libpq: `require` checks the certificate only if given a root, and only `verify-full` its name. */
async function tlsOptionsOf({ sslMode, sslFiles }: PostgresAddress): Promise<ConnectionOptions | false> {
  if (sslMode === 'disable') return false;
  const [ca, cert, key] = await Promise.all(
    [sslFiles.ca, sslFiles.cert, sslFiles.key].map(async (path) => path && readFile(path, 'utf8')),
  );
  if (sslMode === 'verify-full') return { ca, cert, key };
  return { ca, cert, key, rejectUnauthorized: ca !== undefined, checkServerIdentity: () => undefined };
}

async function reach(config: pg.ClientConfig, address: PostgresAddress, options: OpenOptions): Promise<void> {
  try {
    await runOnce(config, sql`SELECT 1`);
  } catch (error) {
    if (!options.createDatabase || systemCodeOf(rootCauseOf(error)) !== NO_SUCH_DATABASE) throw error;
    const create = raw(`CREATE DATABASE ${pg.escapeIdentifier(address.database)}`);
    await runOnce({ ...config, database: 'postgres' }, create).catch((refusal: unknown) => {
      if (!MADE_BY_ANOTHER_NODE.includes(systemCodeOf(rootCauseOf(refusal)) ?? '')) throw refusal;
    });
  }
}

async function runOnce(config: pg.ClientConfig, statement: Statement): Promise<void> {
  const pool = new PostgresPool(config, 'statements');
  try {
    await withConnection(pool, deadlineIn(STATEMENT_TIMEOUT), (connection) => connection.run(statement));
  } finally {
    await pool.close();
  }
}
