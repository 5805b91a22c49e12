import { randomBytes } from 'node:crypto';
import { beforeAll, describe, expect, it } from 'vitest';
import { newFileGuid } from '../../../src/blob/file-guid.js';
import { openStore } from '../../../src/store/open-store.js';
import { classicWriter, createClassicTable, TABLE } from '../../support/classic-table.js';
import { engines } from '../../support/databases.js';
import { CHUNK_SIZE, list, lookUp, readAll, storeOn, walk } from '../../support/stores.js';

describe.for(engines)('the classic table on $name', (engine) => {
  if (engine.skip) return it.skip('needs the server');
  let database, store, table;
  beforeAll(async () => {
    database = await engine.create();
    await createClassicTable(engine, database);
    table = classicWriter(engine, database);
    store = await openStore({ database: database.address, table: TABLE, chunkSize: CHUNK_SIZE });
    return () => store.close().then(database.drop);
  });

  it('describes a row by its real length, and has no writer', async () => {
    const fileGuid = await table.insert({ Name: 'résumé 日本語.png' });
    expect(await lookUp(store, fileGuid)).toMatchObject({
      fileGuid,
      name: 'résumé 日本語.png',
      contentType: 'image/png',
      version: expect.stringMatching(/^[0-9a-f]{32}$/),
      firstModifiedDate: new Date('2011-01-02T03:04:05Z'),
      lastModifiedDate: new Date('2012-06-07T08:09:10.630Z'),
      dateProof: 'exact',
      content: { size: 3, sha256: null, checkable: true },
    });
    expect(store.writer).toBeUndefined();
    await store.ping();
  });

  it('reads in slices, whole or in part', async () => {
    const bytes = randomBytes(40 * CHUNK_SIZE + 5);
    const file = await lookUp(store, await table.insert({ Content: bytes }));
    for await (const piece of store.read(file, { start: 0, end: file.content.size })) {
      expect(piece.length).toBeLessThanOrEqual(CHUNK_SIZE);
    }
    expect(await readAll(store, file)).toEqual(bytes);
    for (const [start, end] of [
      [0, 1],
      [1, 2],
      [1000, 5000],
      [file.content.size - 1, file.content.size],
    ]) {
      expect(await readAll(store, file, { start, end })).toEqual(bytes.subarray(start, end));
    }
  });

  it('takes empty content for a file, and NULL content for none', async () => {
    const [empty, absent] = await table.insertMany([{ Content: Buffer.alloc(0) }, { Content: null }]);
    expect(await readAll(store, await lookUp(store, empty))).toHaveLength(0);
    expect(await lookUp(store, absent)).toBeUndefined();
  });

  it.for([
    { LastModifiedDate: '2012-06-07T08:09:10.633' },
    { LastModifiedDate: '2001-01-01T00:00:00' },
    { Content: Buffer.from('longer') },
    { Name: 'PHOTO.png' },
    { ContentType: 'image/gif' },
  ])('keeps the held row until this changes: %o', async (change) => {
    const fileGuid = await table.insert();
    const held = await lookUp(store, fileGuid);
    expect(await lookUp(store, fileGuid, held)).toBe(held);
    await table.update(fileGuid, change);
    expect((await lookUp(store, fileGuid, held)).version).not.toBe(held.version);
  });

  it('makes do when everything but the content is NULL', async () => {
    const nulls = {
      Name: null,
      ContentType: null,
      Size: null,
      FirstModifiedDate: null,
      LastModifiedDate: null,
    };
    const bytes = randomBytes(3 * CHUNK_SIZE);
    const fileGuid = await table.insert({ ...nulls, Content: bytes });
    const file = await lookUp(store, fileGuid);
    expect(file).toMatchObject({
      name: fileGuid,
      contentType: 'application/octet-stream',
      lastModifiedDate: null,
      content: { checkable: false },
    });
    expect(await readAll(store, file)).toEqual(bytes);
  });

  const size = 12 * CHUNK_SIZE;
  it.for([
    ['its date moves', {}, { Content: randomBytes(size), LastModifiedDate: '2020-01-01T00:00:00' }],
    ['only its length changes', {}, { Content: randomBytes(size + 1) }],
    ['its content is cleared', {}, { Content: null }],
    ['it has no date and keeps its length', { LastModifiedDate: null }, { Content: randomBytes(size) }],
  ])('never completes the read of a row when %s', async ([, columns, change]) => {
    const fileGuid = await table.insert({ Content: randomBytes(size), ...columns });
    let received = 0;
    async function read() {
      for await (const piece of store.read(await lookUp(store, fileGuid), { start: 0, end: size })) {
        if (received === 0) await table.update(fileGuid, change);
        received += piece.length;
      }
    }
    await expect(read()).rejects.toMatchObject({ code: 'version-gone' });
    expect(received).toBeLessThan(size);
  });

  it('checks thousands of FileGuids at once, and sees a deletion', async () => {
    const [kept, deleted] = await table.insertMany([{}, {}]);
    const held = await store.findMany([kept, deleted]);
    await table.remove(deleted);
    const wanted = new Map([...Array.from({ length: 2500 }, () => [newFileGuid()]), ...held]);
    expect([...(await store.lookUp(wanted)).keys()]).toEqual([kept]);
  });

  it('reads dates in the zone of the table, summer time included', async () => {
    const berlin = await storeOn(database, { table: TABLE, tableTimeZone: 'Europe/Berlin' });
    expect(await lookUp(berlin, await table.insert())).toMatchObject({
      firstModifiedDate: new Date('2011-01-02T02:04:05Z'),
      lastModifiedDate: new Date('2012-06-07T06:09:10.630Z'),
    });
  });

  it('lists, sorts and filters', async () => {
    await table.insertMany([
      { Name: 'Listed b', Content: Buffer.alloc(1), ContentType: 'Text/CSV; x=y', LastModifiedDate: null },
      { Name: 'listed c', Content: Buffer.alloc(2), ContentType: 'text/csv' },
      {
        Name: 'listed a',
        Content: Buffer.alloc(3),
        ContentType: 'text/csvx',
        LastModifiedDate: '2030-01-01T00:00:00',
      },
      { Name: 'listed without content', Content: null },
    ]);
    const letters = async (parameters) =>
      (await walk(store, { q: 'LISTED', pageSize: '2', ...parameters }))
        .map(({ name }) => name.at(-1))
        .join('');
    expect(await letters({ sort: 'name' })).toBe('abc');
    expect(await letters({ sort: 'size' })).toBe('bca');
    expect(await letters({})).toBe('acb');
    expect(await letters({ type: 'text/csv' })).toBe('cb');
    expect(await letters({ type: 'text/*' })).toBe('acb');
    expect(await letters({ type: 'image/*' })).toBe('');
    expect(await list(store, { q: 'listed', pageSize: '2', page: '9' })).toMatchObject({
      total: 3,
      page: 2,
      next: null,
    });
  });

  it('walks more rows than one query gives, once each', async () => {
    const fileGuids = await table.insertMany(Array.from({ length: 600 }, () => ({ Name: 'walked' })));
    const walked = [];
    for await (const file of store.walk()) if (file.name === 'walked') walked.push(file.fileGuid);
    expect(walked.sort()).toEqual(fileGuids.sort());
  });

  it('makes no table of its own', async () => {
    await expect(database.query('SELECT Version FROM BlobfarmSchema')).rejects.toThrow(/BlobfarmSchema/i);
  });
});
