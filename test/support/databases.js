// Fresh, empty databases on every engine:
//
//   describe.each(engines)('on $name', (engine) => {
//     it.skipIf(engine.skip)('…', async () => { const database = await engine.create(); … });
//   });
//
// `create()` resolves to `{ address, query(text), drop() }`. `query` gives the rows of a SELECT; the engines
// disagree on the case of column names, so give each column a lower-case alias.
import { randomBytes } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { afterAll } from 'vitest';
import { postgresPrograms, startPostgres } from './postgres-server.js';

export { startPostgres };

if (!postgresPrograms && process.env.BLOBFARM_TEST_REQUIRE_ALL === '1') {
  throw new Error('PostgreSQL is not installed, and BLOBFARM_TEST_REQUIRE_ALL=1 forbids skipping its tests.');
}

export const sqlite = {
  id: 'sqlite',
  name: 'SQLite',
  skip: false,
  async create() {
    const folder = await mkdtemp(join(tmpdir(), 'blobfarm-sqlite-'));
    const path = join(folder, 'test.db');
    return {
      address: `sqlite:${path}`,
      async query(text) {
        const connection = new Sqlite(path, { timeout: 15_000 });
        try {
          if (/^\s*(SELECT|WITH|PRAGMA|EXPLAIN)\b/i.test(text)) return connection.prepare(text).all();
          connection.exec(text);
          return [];
        } finally {
          connection.close();
        }
      },
      drop: () => rm(folder, { recursive: true, force: true, maxRetries: 3 }),
    };
  },
};

/** One server for each test file, started when the file first asks for a database. */
let sharedServer;
afterAll(async () => (await sharedServer)?.stop());

export const postgres = {
  id: 'postgres',
  name: postgresPrograms ? 'PostgreSQL' : 'PostgreSQL (skipped: not installed)',
  skip: !postgresPrograms,
  create: async () => (await (sharedServer ??= startPostgres())).createDatabase(),
};

/** A login that may create databases, as a URL or a connection string. */
const sqlServerAddress = process.env.BLOBFARM_TEST_MSSQL;

export const sqlServer = {
  id: 'mssql',
  name: sqlServerAddress ? 'SQL Server' : 'SQL Server (skipped: BLOBFARM_TEST_MSSQL is not set)',
  skip: !sqlServerAddress,
  async create() {
    const { createSqlServerDatabase } = await import('./sql-server.js');
    return createSqlServerDatabase(sqlServerAddress, `blobfarm_test_${randomBytes(6).toString('hex')}`);
  },
};

export const engines = [sqlite, postgres, sqlServer];
