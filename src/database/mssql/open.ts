import { isIP } from 'node:net';
import type mssql from 'mssql';
import type { Connection } from 'tedious';
import { databaseUnavailable, hasCode, systemCodeOf } from '../../blob/errors.js';
import type { Database, OpenOptions } from '../database.js';
import { deadlineIn, STATEMENT_TIMEOUT } from '../server/deadline.js';
import { withConnection, type ServerConnection } from '../server/pool.js';
import { ServerDatabase } from '../server/server-database.js';
import { sql } from '../sql.js';
import { cannotOpen, rootCauseOf } from '../start-up-error.js';
import type { MssqlAddress } from './address.js';
import { mssqlDialect } from './dialect.js';
import { adviceOn, faultOf, isMissingDatabase, isPassing } from './errors.js';
import { MssqlPool } from './pool.js';
import { bracketed } from './table-dialect.js';

const OPENJSON_LEVEL = 130;

/** What the server said during a login. The driver reports only the last message, "Login failed". */
class LoginRefused extends Error {
  constructor(
    readonly number: number,
    message: string,
  ) {
    super(message);
  }
}

export async function openMssql(address: MssqlAddress, options: OpenOptions): Promise<Database> {
  try {
    const inspect = (connection: ServerConnection): Promise<void> => checkLevel(connection, options);
    await connectOnce(address, inspect).catch(async (error: unknown) => {
      if (!options.createDatabase || !isMissingDatabase(error)) throw error;
      await connectOnce({ ...address, database: 'master' }, (master) => create(master, address.database));
      await connectOnce(address, inspect);
    });
  } catch (error) {
    throw cannotOpen(address, rootCauseOf(error), { advice: adviceOn(error), passing: isPassing(error) });
  }
  return ServerDatabase.open({
    dialect: mssqlDialect,
    openPool: (purpose) => new MssqlPool(configOf(address), purpose),
    // Not INSERT … WHERE NOT EXISTS, whose plan can spool the bytes through tempdb.
    insertChunk: (contentId, index, bytes) => sql`
      IF NOT EXISTS (SELECT 1 FROM BlobfarmChunks WHERE ContentId = ${contentId} AND ChunkIndex = ${index})
        INSERT INTO BlobfarmChunks (ContentId, ChunkIndex, Bytes) VALUES (${contentId}, ${index}, ${bytes})`,
    faultOf,
  });
}

export function configOf(address: MssqlAddress): mssql.config {
  const { host, port, user, password, database } = address;
  return {
    ...{ server: host, port, user, password, database },
    options: {
      instanceName: address.instance,
      encrypt: address.encryption !== 'off',
      trustServerCertificate: address.trustServerCertificate,
      // Node warns when TLS is given an IP address for a name, even one that nobody checks.
      serverName: address.trustServerCertificate && isIP(host) ? 'unchecked' : address.hostNameInCertificate,
      multiSubnetFailover: address.multiSubnetFailover,
      appName: address.applicationName,
      // Otherwise a transaction lives on after an error, and can commit.
      abortTransactionOnError: true,
      // The most that an encrypted connection allows is 16,383.
      packetSize: 16_000,
    },
  };
}

async function connectOnce(
  address: MssqlAddress,
  work: (connection: ServerConnection) => Promise<void>,
): Promise<void> {
  const login: { refusal?: LoginRefused; encrypted?: boolean } = {};
  const beforeConnect = (client: Connection): void => {
    client.on('secure', () => (login.encrypted = true));
    client.on('errorMessage', ({ number, message }) => (login.refusal ??= new LoginRefused(number, message)));
  };
  const pool = new MssqlPool({ ...configOf(address), beforeConnect }, 'statements');
  try {
    await withConnection(pool, deadlineIn(STATEMENT_TIMEOUT), async (connection) => {
      // The driver goes on without TLS when the server has none.
      if (address.encryption === 'required' && !login.encrypted) {
        throw new Error('the address asks for Encrypt, but the server offers no TLS');
      }
      await work(connection);
    });
  } catch (error) {
    const atLogin = hasCode(error, 'database-unavailable') && systemCodeOf(error.cause) === 'ELOGIN';
    throw atLogin && login.refusal ? databaseUnavailable(login.refusal) : error;
  } finally {
    await pool.close();
  }
}

/** A database keeps the level of the server that made it, however often it has moved since. */
async function checkLevel(connection: ServerConnection, { access }: OpenOptions): Promise<void> {
  if (access === 'read') return;
  const { rows } = await connection.run(sql`
    SELECT compatibility_level AS found FROM sys.databases
    WHERE name = DB_NAME() AND compatibility_level < ${OPENJSON_LEVEL} AND @@VERSION NOT LIKE 'Babelfish%'`);
  if (rows[0]) {
    throw new Error(
      `its COMPATIBILITY_LEVEL is ${Number(rows[0].found)}, and blobfarm's own tables need ${OPENJSON_LEVEL} or more`,
    );
  }
}

/** The lock ends with the connection, and keeps other nodes waiting until the database can be opened. */
async function create(master: ServerConnection, name: string): Promise<void> {
  await master.script(
    `EXEC sp_getapplock @Resource = 'blobfarm:create', @LockMode = 'Exclusive', @LockOwner = 'Session'`,
  );
  if ((await master.run(sql`SELECT 1 AS found WHERE DB_ID(${name}) IS NOT NULL`)).rows.length > 0) return;
  await master.script(`CREATE DATABASE ${bracketed(name)}`);
  // Spares the check the wait for a commit. Everything is right without it, so a refusal does no harm.
  await master
    .script(`ALTER DATABASE ${bracketed(name)} SET READ_COMMITTED_SNAPSHOT ON WITH NO_WAIT`)
    .catch(() => undefined);
}
