import { readFile } from 'node:fs/promises';
import type { ConnectionOptions } from 'node:tls';
import pg from 'pg';
import { messageOf, systemCodeOf } from '../../blob/errors.js';
import type { PostgresAddress } from '../address/postgres-address.js';
import type { Database, OpenOptions } from '../database.js';
import { raw, sql, type Statement } from '../sql.js';
import { cannotOpen, rootCauseOf } from '../start-up-error.js';
import { deadlineIn, STATEMENT_TIMEOUT } from './deadline.js';
import { postgresDialect } from './postgres-dialect.js';
import { PostgresPool } from './postgres-pool.js';
import { ServerDatabase, type Fault } from './server-database.js';
import { withConnection } from './server-pool.js';

// https://www.postgresql.org/docs/current/errcodes-appendix.html
const NO_SUCH_DATABASE = '3D000';
const MADE_BY_ANOTHER_NODE = ['42P04', '23505'];
const STARTING_OR_CROWDED = ['57P03', '53300'];
const FAULTS: Readonly<Record<string, Fault>> = {
  '40001': 'undone',
  '40P01': 'undone',
  '53300': 'undone',
  '57P01': 'disconnected',
  '57P02': 'disconnected',
  '57P05': 'disconnected',
  ECONNRESET: 'disconnected',
  EPIPE: 'disconnected',
  '53100': 'full',
  '23503': 'foreign-key',
};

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

function faultOf(error: unknown): Fault | undefined {
  const lost = /^Connection terminated unexpectedly|is not queryable/.test(messageOf(error));
  return lost ? 'disconnected' : FAULTS[systemCodeOf(error) ?? ''];
}

function isPassing(cause: unknown): boolean {
  return STARTING_OR_CROWDED.includes(systemCodeOf(cause) ?? '') || faultOf(cause) === 'disconnected';
}

function adviceOn(cause: unknown): string | undefined {
  const message = messageOf(cause);
  if (systemCodeOf(cause) === NO_SUCH_DATABASE) return 'Create it, or start with --create-database';
  if (/password must be a/.test(message)) return 'The server wants a password, and the address has none';
  if (/no encryption|SSL off/.test(message)) return 'If the server wants TLS, add ?sslmode=verify-full';
  if (systemCodeOf(cause) === 'ENOENT' || cause instanceof pg.DatabaseError) return undefined;
  return /certificate/i.test(message)
    ? 'Name its issuer with sslrootcert=FILE, or skip the check with sslmode=require'
    : undefined;
}
