import { readFile } from 'node:fs/promises';
import type { ConnectionOptions } from 'node:tls';
import pg from 'pg';
import { messageOf, systemCodeOf } from '../../blob/errors.js';
import { decodeText } from '../../blob/text.js';
import type { Database, OpenOptions } from '../database.js';
import { ServerDatabase, type ServerDriver } from '../server/server-database.js';
import { raw, sql } from '../sql.js';
import { cannotOpen, rootCauseOf } from '../start-up-error.js';
import type { PostgresAddress } from './address.js';
import { adoptPostgres } from './adopt.js';
import { PostgresConnection } from './connection.js';
import { postgresDialect } from './dialect.js';
import { adviceOn, faultOf, isPassing, MADE_BY_ANOTHER_NODE, NO_SUCH_DATABASE } from './errors.js';

/**
 * The commit that publishes a file flushes the same log, and with it the chunks. But a failover comes without warning,
 * so where there is a synchronous standby, a chunk is not let go of until that has it.
 */
const CHUNK_DURABILITY = sql`CASE WHEN current_setting('synchronous_standby_names') = '' THEN 'off' ELSE 'on' END`;

export async function openPostgres(address: PostgresAddress, options: OpenOptions): Promise<Database> {
  try {
    const config = await configOf(address);
    return await reach(config, address, options).catch((error: unknown) => {
      const withoutTls =
        address.sslMode === 'prefer' && /not support SSL/.test(messageOf(rootCauseOf(error)));
      if (!withoutTls) throw error;
      return reach({ ...config, ssl: false }, address, options);
    });
  } catch (error) {
    const cause = rootCauseOf(error);
    throw cannotOpen(address, cause, { advice: adviceOn(cause), passing: isPassing(cause) });
  }
}

function driverOf(config: pg.ClientConfig, { hosts }: PostgresAddress): ServerDriver {
  return {
    dialect: postgresDialect,
    hostCount: hosts.length,
    connectionTo: (host, purpose) => new PostgresConnection({ ...config, ...hosts[host] }, purpose),
    insertChunk: (contentId, index, bytes) => sql`
      INSERT INTO BlobfarmChunks (ContentId, ChunkIndex, Bytes)
      SELECT ${contentId}, ${index}, ${bytes} FROM set_config('synchronous_commit', ${CHUNK_DURABILITY}, true)
      ON CONFLICT DO NOTHING`,
    adopt: adoptPostgres,
    faultOf,
  };
}

async function configOf(address: PostgresAddress): Promise<pg.ClientConfig> {
  const { user, password, database, options } = address;
  return {
    ...{ user, password, database, options },
    ssl: await tlsOptionsOf(address),
    enableChannelBinding: address.channelBinding,
    application_name: address.applicationName,
  };
}

/** As in libpq: `require` checks the certificate only if given a root, and only `verify-full` its name. */
async function tlsOptionsOf({ sslMode, sslFiles }: PostgresAddress): Promise<ConnectionOptions | false> {
  if (sslMode === 'disable') return false;
  const [ca, cert, key] = await Promise.all(
    [sslFiles.ca, sslFiles.cert, sslFiles.key].map(async (path) => path && decodeText(await readFile(path))),
  );
  if (sslMode === 'verify-full') return { ca, cert, key };
  return { ca, cert, key, rejectUnauthorized: ca !== undefined, checkServerIdentity: () => undefined };
}

async function reach(
  config: pg.ClientConfig,
  address: PostgresAddress,
  options: OpenOptions,
): Promise<Database> {
  const open = (): Promise<Database> =>
    ServerDatabase.open(driverOf(config, address), options.failoverTimeout);
  try {
    return await open();
  } catch (error) {
    if (!options.createDatabase || systemCodeOf(rootCauseOf(error)) !== NO_SUCH_DATABASE) throw error;
    await create(
      await ServerDatabase.open(driverOf({ ...config, database: 'postgres' }, address)),
      address.database,
    );
    return open();
  }
}

async function create(maintenance: Database, name: string): Promise<void> {
  try {
    await maintenance.execute(raw(`CREATE DATABASE ${pg.escapeIdentifier(name)}`));
  } catch (error) {
    if (!MADE_BY_ANOTHER_NODE.includes(systemCodeOf(rootCauseOf(error)) ?? '')) throw error;
  } finally {
    await maintenance.close();
  }
}
