import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { classicWriter, createClassicTable, TABLE } from '../support/classic-table.js';
import { engines, sqlite } from '../support/databases.js';
import { untilPasses } from '../support/eventually.js';
import { startNode } from '../support/node.js';
import { farmOf, filesOnDisk, whenReady } from './helpers.js';

const PROMISED_WITHIN = 5000;
const clear = (node, json) => node.api('POST', '/api/cache/clear', { json });

for (const engine of engines) {
  describe.skipIf(engine.skip)(`clearing on ${engine.name}`, () => {
    let database, near, far, files;
    beforeAll(async () => {
      database = await engine.create();
      [near, far] = await Promise.all([1, 2].map(() => whenReady(startNode({ database: database.address }))));
    });
    afterAll(async () => {
      await Promise.all([near.kill(), far.kill()]);
      await database.drop();
    });

    beforeEach(async () => {
      files = {};
      for (const [name, type] of Object.entries({
        png: 'image/png',
        gif: 'image/gif',
        text: 'text/plain; a=b',
      })) {
        files[name] = await near.put(name, { type });
        for (const node of [near, far]) await node.get(files[name].fileGuid);
      }
    });

    async function keptBy(node) {
      const onDisk = await filesOnDisk(node);
      return Object.keys(files).filter((name) => onDisk.includes(files[name].fileGuid));
    }
    const tierOf = async (node, name) => (await node.get(files[name].fileGuid, {}, { method: 'HEAD' })).tier;

    it.each([
      ['everything', () => ({}), []],
      ['what is older than a date', () => ({ before: files.text.lastModifiedDate }), ['text']],
      ['one type', () => ({ contentType: 'text/plain' }), ['png', 'gif']],
      ['a family of types', () => ({ contentType: 'image/*' }), ['text']],
      ['one file', () => ({ fileGuid: files.gif.fileGuid.toUpperCase() }), ['png', 'text']],
      [
        'what meets two conditions',
        () => ({ contentType: 'image/*', before: files.gif.lastModifiedDate }),
        ['gif', 'text'],
      ],
    ])('drops %s on every node', async (_name, filter, kept) => {
      expect((await clear(near, filter())).json).toEqual({
        scope: 'farm',
        node: near.name,
        evicted: expect.any(Number),
        matched: true,
      });
      expect(await keptBy(near)).toEqual(kept);
      await untilPasses(async () => {
        expect(await keptBy(far)).toEqual(kept);
        for (const name in files)
          expect(await tierOf(far, name)).toBe(kept.includes(name) ? 'memory' : 'database');
      }, PROMISED_WITHIN);
    });

    it('counts the files that this node evicted, and says whether any stored file matches', async () => {
      const outcomeOf = async (filter) => {
        const { evicted, matched } = (await clear(near, filter)).json;
        return [evicted, matched];
      };
      await clear(near, {});
      for (const { fileGuid } of Object.values(files)) await near.get(fileGuid);
      const { fileGuid } = files.png;

      expect(await outcomeOf({ contentType: 'video/*' })).toEqual([0, false]);
      expect(await outcomeOf({ contentType: 'image/*', before: '2001-01-01' })).toEqual([0, false]);
      expect(await outcomeOf({ fileGuid: randomUUID() })).toEqual([0, false]);
      expect(await outcomeOf({ fileGuid, contentType: 'text/plain' })).toEqual([0, false]);
      expect(await outcomeOf({ contentType: 'image/*' })).toEqual([2, true]);
      expect(await outcomeOf({ contentType: 'image/*', before: '2999-01-01' })).toEqual([0, true]);
      expect(await outcomeOf({ fileGuid })).toEqual([0, true]);
      expect(await outcomeOf({})).toEqual([1, true]);
    });

    it('reaches a node that was down, which keeps the copies that it made after older clearings', async () => {
      await far.kill();
      await clear(near, { fileGuid: files.png.fileGuid });
      far = await whenReady(far.restart());
      await untilPasses(async () => expect(await keptBy(far)).toEqual(['gif', 'text']), PROMISED_WITHIN);
      expect([await tierOf(far, 'png'), await tierOf(far, 'gif')]).toEqual(['database', 'disk']);
    });
  });
}

describe('--clear-schedule', () => {
  it('clears the chosen type on every node, and spares files that are too young', async () => {
    const node = await startNode();
    const [picture, text] = [
      await node.put('p', { type: 'image/png' }),
      await node.put('t', { type: 'text/plain' }),
    ];
    for (const { fileGuid } of [picture, text]) await node.get(fileGuid);

    const every = { database: node.database, clearSchedule: '* * * * * *' };
    await startNode({ ...every, clearType: 'text/*', clearOlderThan: '1h' });
    await startNode({ ...every, clearType: 'image/*', clearOlderThan: '1ms' });
    await untilPasses(async () => expect(await filesOnDisk(node)).toEqual([text.fileGuid]));
  });
});

describe('a bad filter', () => {
  let node, fileGuid;
  beforeAll(async () => {
    node = await startNode();
    ({ fileGuid } = await node.put('kept'));
    await node.get(fileGuid);
  });

  it.each([
    [{ before: '2026-02-30' }, 'before'],
    [{ before: 'yesterday' }, 'before'],
    [{ contentType: 'image' }, 'contentType'],
    [{ fileGuid: '' }, 'FileGuid'],
    [{ type: 'image/png' }, 'type'],
  ])('%j is refused by name, and clears nothing', async (filter, name) => {
    expect(await clear(node, filter)).toMatchObject({
      status: 400,
      json: { detail: expect.stringContaining(name) },
    });
    expect(await filesOnDisk(node)).toEqual([fileGuid]);
  });
});

describe('with --table', () => {
  it('knows and clears the one node, and says so', async ({ onTestFinished }) => {
    const database = await sqlite.create();
    onTestFinished(() => database.drop());
    await createClassicTable(sqlite, database);
    const fileGuid = await classicWriter(sqlite, database).insert();
    const [near, far] = await Promise.all(
      [1, 2].map(() => startNode({ database: database.address, table: TABLE })),
    );
    for (const node of [near, far]) await node.get(fileGuid);

    expect(await farmOf(near)).toMatchObject({ scope: 'node', nodes: [{ name: near.name }] });
    expect((await clear(near, { contentType: 'image/*' })).json).toMatchObject({ scope: 'node', evicted: 1 });
    expect([await filesOnDisk(near), await filesOnDisk(far)]).toEqual([[], [fileGuid]]);
    expect(await database.query("SELECT name FROM sqlite_master WHERE name LIKE 'Blobfarm%'")).toEqual([]);
  });
});
