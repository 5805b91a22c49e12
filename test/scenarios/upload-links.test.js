import { randomUUID } from 'node:crypto';
import { beforeAll, describe, expect, it } from 'vitest';
import { plain } from '../images/pictures.js';
import { formOf } from '../support/client.js';
import { startNode } from '../support/node.js';

/** Links are made on `node` and used on `other`. */
let node, other;
beforeAll(async () => {
  node = await startNode();
  other = await startNode({ database: node.database, maxUploadSize: 5000 });
});

async function linkFor(json, fileGuid = randomUUID()) {
  const { url } = (await node.api('POST', `/api/files/${fileGuid}/upload-links`, { json })).json;
  const put = (options, to = url) => other.request(to, { method: 'PUT', ...options });
  return { fileGuid, url, put };
}

async function* inPieces(size) {
  yield Buffer.alloc(size - 1);
  yield Buffer.alloc(1);
}

describe('an upload link', () => {
  it('stores one file on any node without the token, and may be tried again', async () => {
    const { fileGuid, url, put } = await linkFor({ maxSize: '1KB' });
    expect(await put({ body: 'one' }, `${url}&name=a.txt`)).toMatchObject({
      status: 201,
      json: { name: 'a.txt' },
    });
    expect((await put({ body: 'two' })).status).toBe(200);
    expect((await node.get(fileGuid)).text).toBe('two');
  });

  it.each([
    ['a raw body', (size) => ({ body: Buffer.alloc(size) })],
    ['a body of unknown length', (size) => ({ body: inPieces(size) })],
    ['a form', (size) => formOf([{ name: 'a.bin', bytes: Buffer.alloc(size) }])],
  ])('holds its size limit to the byte, for %s', async (_, bodyOf) => {
    const { fileGuid, put } = await linkFor({ maxSize: 1000 });
    expect((await put(bodyOf(1000))).status).toBe(201);
    expect((await put(bodyOf(1001))).status).toBe(413);
    expect((await node.get(fileGuid)).body).toHaveLength(1000);
  });

  it("does not lift the node's own limit", async () => {
    const { put } = await linkFor({ maxSize: '1GB' });
    expect((await put({ body: Buffer.alloc(5001) })).status).toBe(413);
  });

  it('takes only its types, however the type is given or found', async () => {
    const { fileGuid, url, put } = await linkFor({ maxSize: 1000, contentTypes: ['image/*', 'text/csv'] });
    const typed = (type) => ({ body: '<p>', headers: { 'content-type': type } });
    for (const [options, query = ''] of [
      [typed('text/html')],
      [typed('image/png'), '&contentType=text/html'],
      [formOf([{ name: 'a.png', type: 'text/html', bytes: '<p>' }])],
      [{ body: '<p>' }, '&name=a.html'],
      [{ body: '%PDF-1.7\n' }, '&name=a.png'],
    ]) {
      expect((await put(options, url + query)).json.detail).toMatch(
        /^This link takes image\/\*, text\/csv; not/,
      );
    }
    expect((await put(typed('image/png, text/html'))).status).toBe(400);
    expect((await node.get(fileGuid)).status).toBe(404);

    expect((await put(typed('Text/CSV; charset=utf-8'))).status).toBe(201);
    expect((await put({ body: await plain(4, 4).png().toBuffer() })).json.contentType).toBe('image/png');
  });

  it.each([
    [true, false, true],
    [false, true, false],
    [undefined, true, true],
    [undefined, false, false],
  ])('with private %s makes a file that was %s %s, whatever the visitor says', async (term, was, is) => {
    const { fileGuid } = await node.put('old', { private: was });
    const { put } = await linkFor({ maxSize: 1000, private: term }, fileGuid);
    const form = formOf([
      { field: 'private', bytes: String(!is) },
      { name: 'a.txt', bytes: 'new' },
    ]);
    expect((await put(form)).json.private).toBe(is);
  });

  it('is refused once anything in it is altered', async () => {
    const { fileGuid, url, put } = await linkFor({
      maxSize: 10,
      contentTypes: ['text/plain'],
      private: true,
    });
    for (const [from, to] of [
      [fileGuid, randomUUID()],
      ['maxSize=10', 'maxSize=100'],
      ['&contentTypes=text%2Fplain', ''],
      ['private=1', 'private=0'],
      ['&private=1', ''],
      [/expires=\d/, 'expires=9'],
    ]) {
      expect((await put({ body: 'x' }, url.replace(from, to))).status, String(from)).toBe(403);
    }
    expect((await put({ body: 'x' }, `${url}&MAXSIZE=100`)).status).toBe(400);
    expect((await put({ body: 'x' }, url.replace(/&signature=.*/, ''))).status).toBe(401);
    expect((await node.api('GET', `/api/files/${fileGuid}`)).status).toBe(404);
  });

  it('says when it has expired', async () => {
    const { put } = await linkFor({ maxSize: 10, expiresIn: 1 });
    await expect
      .poll(async () => (await put({ body: 'x' })).json, { timeout: 30_000, interval: 250 })
      .toMatchObject({ status: 403, detail: 'The upload link has expired.' });
  });

  it('allows nothing but PUT', async () => {
    const { fileGuid, url, put } = await linkFor({ maxSize: 10, private: true });
    await put({ body: 'x' });
    for (const method of ['GET', 'PATCH', 'DELETE']) expect((await put({ method })).status, method).toBe(401);
    expect((await put({ method: 'POST' }, url.replace('?', '/upload-links?'))).status).toBe(401);
    expect((await other.get(fileGuid, {}, { query: `&${url.split('?')[1]}` })).status).toBe(404);
  });

  it.each([
    ['maxSize', {}],
    ['maxSize', { maxSize: 'big' }],
    ['contentTypes', { maxSize: 1, contentTypes: ['.png'] }],
    ['expiresIn', { maxSize: 1, expiresIn: 0 }],
    ['contentType', { maxSize: 1, contentType: 'image/png' }],
  ])('is not made with a wrong %s: %j', async (name, json) => {
    const answer = await node.api('POST', `/api/files/${randomUUID()}/upload-links`, { json });
    expect([answer.status, answer.json.detail]).toEqual([400, expect.stringContaining(name)]);
  });
});
