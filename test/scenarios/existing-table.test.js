import { randomBytes } from 'node:crypto';
import { beforeAll, describe, expect, it } from 'vitest';
import { classicWriter, createClassicTable, TABLE } from '../support/classic-table.js';
import { engines } from '../support/databases.js';
import { untilPasses } from '../support/eventually.js';
import { startNode } from '../support/node.js';

describe.for(engines)('a node on an existing table in $name', (engine) => {
  if (engine.skip) return it.skip('needs the server');
  let node, table;
  beforeAll(async () => {
    const database = await engine.create();
    await createClassicTable(engine, database);
    table = classicWriter(engine, database);
    node = await startNode({
      database: database.address,
      table: TABLE,
      chunkSize: '4KB',
      tableTimeZone: 'Europe/Paris',
    });
    return () => node.stop().then(database.drop);
  });

  const warm = (fileGuid) =>
    untilPasses(async () => expect((await node.get(fileGuid)).tier).toMatch(/memory|disk/), 20_000);

  it('answers an old link from the database, then from its cache, then with 304', async () => {
    const bytes = randomBytes(50_000);
    const fileGuid = await table.insert({ Content: bytes });
    const first = await node.request(`/Cache.aspx?FileGuid=%7B${fileGuid.toUpperCase()}%7D`);
    expect(first).toMatchObject({ status: 200, tier: 'database' });
    expect(first.body.equals(bytes)).toBe(true);
    expect(first.headers).toMatchObject({
      'content-type': 'image/png',
      'last-modified': 'Thu, 07 Jun 2012 06:09:10 GMT',
    });

    await warm(fileGuid);
    expect((await node.get(fileGuid, { 'if-none-match': first.headers.etag })).status).toBe(304);
    expect((await node.get(fileGuid, { 'if-modified-since': first.headers['last-modified'] })).status).toBe(
      304,
    );
    expect((await node.get(fileGuid, { range: 'bytes=9000-9009' })).body).toEqual(bytes.subarray(9000, 9010));
  });

  it('follows the other application at once, even when it sets the date back', async () => {
    const fileGuid = await table.insert();
    await warm(fileGuid);
    const { headers } = await node.get(fileGuid);

    await table.update(fileGuid, { Content: Buffer.from('two'), LastModifiedDate: '2005-01-01T00:00:00' });
    for (const condition of [
      { 'if-none-match': headers.etag },
      { 'if-modified-since': headers['last-modified'] },
    ]) {
      expect(await node.get(fileGuid, condition)).toMatchObject({ status: 200, text: 'two' });
    }
    await table.update(fileGuid, { Content: null });
    expect((await node.get(fileGuid)).status).toBe(404);
  });

  it('reads a row without a date from the database every time', async () => {
    const fileGuid = await table.insert({
      LastModifiedDate: null,
      Name: null,
      ContentType: 'a\r\nSet-Cookie: b',
    });
    for (const text of ['aaa', 'bbb']) {
      await table.update(fileGuid, { Content: Buffer.from(text) });
      const answer = await node.get(fileGuid);
      expect(answer).toMatchObject({ status: 200, tier: 'database', text });
      expect(answer.headers['content-type']).toBe('application/octet-stream');
      expect(answer.headers.etag).toBeUndefined();
    }
    expect((await node.cached()).filter((name) => name.includes(fileGuid))).toEqual([]);
  });

  it('lists the files, and answers writes with 405', async () => {
    const fileGuid = await table.insert({ Name: 'needle.png' });
    expect((await node.api('GET', '/api/files?q=needle')).json).toMatchObject({
      total: 1,
      files: [{ fileGuid, size: 3, sha256: null }],
    });
    const writes = [
      node.api('POST', '/api/files?name=a', { body: 'x' }),
      node.api('PUT', `/api/files/${fileGuid}`, { body: 'x' }),
      node.api('PATCH', `/api/files/${fileGuid}`, { json: { name: 'b' } }),
      node.api('DELETE', `/api/files/${fileGuid}`),
    ];
    expect((await Promise.all(writes)).map(({ status }) => status)).toEqual([405, 405, 405, 405]);
    expect((await node.request('/readyz')).status).toBe(200);
  });
});
