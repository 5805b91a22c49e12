import { describe, expect, it } from 'vitest';
import { whenReady } from '../farm/helpers.js';
import { engines } from '../support/databases.js';
import { startNode } from '../support/node.js';
import { freshDatabase } from '../support/stores.js';

const GUID_TYPES = { sqlite: 'TEXT', postgres: 'uuid', mssql: 'uniqueidentifier' };
const RULES = {
  sqlite: ['', 'ON DELETE RESTRICT', 'DEFERRABLE INITIALLY DEFERRED'],
  postgres: ['', 'ON DELETE RESTRICT', 'DEFERRABLE INITIALLY DEFERRED'],
  mssql: [''],
};

describe.for(engines)('a statement that $name refuses', (engine) => {
  if (engine.skip) return it.skip('needs the server');

  async function setUp(settings) {
    const database = await freshDatabase(engine);
    const node = await whenReady(startNode({ database: database.address, ...settings }));
    return { database, node, fileGuid: (await node.put('bytes')).fileGuid };
  }

  it("is a 409 when an application's foreign key blocks a delete", async () => {
    const { database, node, fileGuid } = await setUp();
    const remove = () => node.api('DELETE', `/api/files/${fileGuid}`);
    for (const rule of RULES[engine.id]) {
      await database.query(
        `CREATE TABLE Avatars (FileGuid ${GUID_TYPES[engine.id]} REFERENCES BlobfarmFiles (FileGuid) ${rule})`,
      );
      await database.query(`INSERT INTO Avatars VALUES ('${fileGuid}')`);
      const { status, json, headers } = await remove();
      expect([rule, status, json.code, headers['retry-after']]).toEqual([
        rule,
        409,
        'still-referenced',
        undefined,
      ]);
      expect((await node.get(fileGuid)).text).toBe('bytes');
      await node.put('bytes', { fileGuid });
      await database.query('DROP TABLE Avatars');
    }
    expect((await remove()).status).toBe(204);
    await node.stop();
  });

  it('is otherwise a 500 with its cause in the log, and no outage', async () => {
    const { database, node, fileGuid } = await setUp();
    await database.query('DROP TABLE BlobfarmVersions');
    const { status, json, headers } = await node.api('DELETE', `/api/files/${fileGuid}`);
    expect([status, json.code, headers['retry-after']]).toEqual([500, 'database-error', undefined]);
    expect(json.detail).not.toMatch(/BlobfarmVersions/i);
    expect((await node.get(fileGuid)).text).toBe('bytes');
    expect((await node.request('/readyz')).status).toBe(200);
    expect(node.output()).toMatch(/BlobfarmVersions/i);
    await node.stop();
  });
});
