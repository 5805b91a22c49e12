// test/store/opening.test.js has the causes one by one. Here: what the person who starts a node gets to see.
import { describe, expect, it } from 'vitest';
import { postgres, sqlite, sqlServer } from '../support/databases.js';
import { flagsOf, runProgram } from '../support/node.js';
import { freePort } from '../support/postgres-server.js';
import { sqlServerAddressWith } from '../support/sql-server.js';
import { freshDatabase } from '../support/stores.js';

const PASSWORD = 'Wr0ng-password';

async function expectOneLine(settings, message) {
  const { code, stdout, stderr } = await runProgram(['serve', ...flagsOf({ port: 0, ...settings })]);
  expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
  expect(stderr).toMatch(/^blobfarm: [^\n]+\n$/);
  expect(stderr).toMatch(message);
  expect(stderr).not.toContain(PASSWORD);
}

describe('a node that cannot start says why in one line', () => {
  it('for a connection string that it cannot honour', async () => {
    const server = `127.0.0.1,${await freePort()}`;
    const database = `<add name="Site" connectionString="Server=${server};Database=Site;Password=${PASSWORD};Integrated Security=True" />`;
    await expectOneLine({ database }, /Integrated Security/);
  });

  it.for(['postgres', 'mssql'])('for a %s address where nothing listens', async (scheme) => {
    const port = await freePort();
    await expectOneLine(
      { database: `${scheme}://u:${PASSWORD}@127.0.0.1:${port}/files` },
      /"files" on 127.0.0.1.*ECONNREFUSED/,
    );
  });

  it.skipIf(postgres.skip)('for a wrong password on PostgreSQL, however many workers it has', async () => {
    const database = `${(await freshDatabase(postgres)).address}?password=${PASSWORD}`;
    await expectOneLine({ database, workers: 2 }, /password authentication failed for user "postgres"/);
  });

  it.skipIf(sqlServer.skip)('for a wrong password on SQL Server', async () => {
    const database = sqlServerAddressWith(process.env.BLOBFARM_TEST_MSSQL, { password: PASSWORD });
    await expectOneLine({ database }, /Login failed|password authentication failed/);
  });

  it('for a wrong column, with those that exist', async () => {
    const { address, query } = await freshDatabase(sqlite);
    await query('CREATE TABLE Files (Id TEXT, Data BLOB)');
    await expectOneLine(
      { database: address, table: 'Files', columns: 'content=Bytes' },
      /"Bytes".*Id, Data\./,
    );
  });
});
