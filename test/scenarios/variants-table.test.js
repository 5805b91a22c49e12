import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { BLUE, expectColour, pixelOf, plain, RED } from '../images/pictures.js';
import { classicWriter, createClassicTable, TABLE } from '../support/classic-table.js';
import { engines } from '../support/databases.js';
import { startNode } from '../support/node.js';

const [red, blue] = await Promise.all([RED, BLUE].map((colour) => plain(40, 40, colour).png().toBuffer()));

for (const engine of engines) {
  describe.skipIf(engine.skip)(`a variant from an existing table on ${engine.name}`, () => {
    let database, rows, node;
    beforeAll(async () => {
      database = await engine.create();
      await createClassicTable(engine, database);
      rows = classicWriter(engine, database);
      node = await startNode({ database: database.address, table: TABLE });
    });
    afterAll(async () => {
      await node.stop();
      await database.drop();
    });

    const small = (fileGuid, headers) => node.get(fileGuid, headers, { query: '&w=20' });

    it('is cached, and follows what the application writes', async () => {
      const fileGuid = await rows.insert({ Content: red });
      await small(fileGuid);
      const warm = await small(fileGuid);
      expect(warm.tier).toBe('memory');

      await rows.update(fileGuid, { Content: blue, LastModifiedDate: '2020-01-01T00:00:00' });
      expectColour(await pixelOf((await small(fileGuid, { 'if-none-match': warm.headers.etag })).body), BLUE);
      await rows.remove(fileGuid);
      expect((await small(fileGuid)).status).toBe(404);
    });

    it('goes by the bytes when the row names another type', async () => {
      const fileGuid = await rows.insert({
        Content: red,
        Name: 'scan',
        ContentType: 'application/octet-stream',
      });
      expectColour(await pixelOf((await small(fileGuid)).body), RED);
    });

    it('is made every time from a row without a date', async () => {
      const fileGuid = await rows.insert({ Content: red, LastModifiedDate: null });
      await small(fileGuid);
      expect((await small(fileGuid)).tier).toBe('database');
    });
  });
}
