import { randomUUID } from 'node:crypto';
import { parse as parseDisposition } from 'content-disposition';
import { parseList, Token } from 'structured-headers';
import supertest from 'supertest';
import { beforeAll, expect, it } from 'vitest';
import { formOf } from '../support/client.js';
import { startNode } from '../support/node.js';
import { headOf, openWire } from '../support/wire.js';

let node, site, file;
beforeAll(async () => {
  node = await startNode({ nodeName: '10.0.0.1 "west"' });
  site = supertest(node.url);
  file = await node.put('hello', { name: 'hello.txt' });
});

it.each([
  (guid) => `/cache.aspx?FileGuid=${guid}`,
  (guid) => `/Cache.ASPX?fileguid=${guid.toUpperCase()}&utm_source=mail`,
  (guid) => `/cache?FileGuid=%7B${guid}%7D`,
  (guid) => `/cache/?FileGuid=(${guid})`,
  (guid) => `/CACHE/${guid.replaceAll('-', '')}`,
  (guid) => `/cache/%7B${guid}%7D/any/name%20at%ZZall.png`,
])('finds a file by %s', (pathOf) => site.get(pathOf(file.fileGuid)).expect(200, 'hello'));

it('takes a whole URL in the request line', async () => {
  const wire = await openWire(node.url);
  wire.write(headOf(`GET http://example.com${file.url}`));
  expect(await wire.until(/hello$/)).toMatch(/^HTTP\/1.1 200/);
});

it.each([
  ['/cache', 400, 'invalid-file-guid'],
  ['/cache?FileGuid=', 400, 'invalid-file-guid'],
  ['/cache?FileGuid=../../etc/passwd', 400, 'invalid-file-guid'],
  ['/cache/%E0%A4%A', 400, 'invalid-file-guid'],
  ['/cache/00000000-0000-0000-0000-000000000000', 400, 'invalid-file-guid'],
  [`/cache?FileGuid=${randomUUID()}&FileGuid=${randomUUID()}`, 400, 'invalid-parameter'],
  [`/cache/${randomUUID()}`, 404, 'not-found'],
  ['/cached', 404, 'unknown-route'],
])('refuses %s with a problem that no cache keeps', async (path, status, code) => {
  const answer = await site
    .get(path)
    .expect('Content-Type', 'application/problem+json')
    .expect('Cache-Control', 'no-store');
  expect([answer.status, answer.body]).toMatchObject([status, { status, code, detail: expect.any(String) }]);
});

it('allows only GET and HEAD', () => site.delete(file.url).expect(405).expect('Allow', 'GET, HEAD'));

it('lets a URL that names the current version be kept for good, and no other', async () => {
  await site
    .get(`${file.url}&v=${file.version}`)
    .expect('Cache-Control', 'public, max-age=31536000, immutable');
  await site.get(`${file.url}&v=older`).expect(200, 'hello').expect('Cache-Control', 'public, no-cache');
});

it('names itself and the tier in a well-formed Cache-Status', async () => {
  await site.get(file.url);
  const { headers } = await site.get(file.url).expect('X-Content-Type-Options', 'nosniff');
  const [[name, parameters]] = parseList(headers['cache-status']);
  expect([name, Object.fromEntries(parameters)]).toEqual([
    '10.0.0.1 "west"',
    { hit: true, detail: new Token('memory') },
  ]);
  expect(Date.parse(headers['last-modified'])).toBeLessThanOrEqual(Date.parse(headers.date));
});

it.each(["résumé 日本語 (1)'s.pdf", '100%25 "sure"; x=1.txt', '😀.png'])(
  'keeps the name %s',
  async (name) => {
    const upload = await node.api(
      'POST',
      '/api/files',
      formOf([{ name: name.replaceAll('"', '%22'), bytes: 'x' }]),
    );
    const [record] = upload.json.files;
    expect(record.name).toBe(name);
    for (const [query, type] of [
      ['', 'inline'],
      ['&download=1', 'attachment'],
    ]) {
      const header = (await site.get(record.url + query)).headers['content-disposition'];
      expect(header).toContain("filename*=UTF-8''");
      expect(parseDisposition(header)).toMatchObject({ type, parameters: { filename: name } });
    }
  },
);

it.each([
  ...['text/html', 'Text/HTML; charset=utf-8', 'image/svg+xml', 'application/xhtml+xml'].map((type) => [
    type,
    true,
  ]),
  ...['text/xml', 'application/xml', 'text/xsl', 'multipart/x-mixed-replace; boundary=b'].map((type) => [
    type,
    true,
  ]),
  ...['image/png', 'video/mp4', 'application/pdf', 'text/plain'].map((type) => [type, false]),
])('sandboxes %s: %s', async (type, sandboxed) => {
  const { headers } = await node.get((await node.put('x', { type })).fileGuid);
  expect(headers['content-type']).toBe(type);
  expect(/^sandbox;/.test(headers['content-security-policy'])).toBe(sandboxed);
});

it('answers pipelined requests in order', async () => {
  const other = await node.put('world');
  const wire = await openWire(node.url);
  wire.write([file.url, '/healthz', other.url, file.url].map((path) => headOf(`GET ${path}`)).join(''));
  expect(await wire.until(/world[^]*hello$/)).toMatch(/\r\n\r\nhello[^]*alive[^]*\r\n\r\nworld/);
});

it.each([
  ['an accent', 'caf\xc3\xa9.jpg', /percent-encoded/],
  ['a space', 'my photo.jpg', /%20/],
])('says what is wrong with a URL that holds %s', async (_, name, detail) => {
  const wire = await openWire(node.url);
  wire.write(headOf(`POST /api/files?name=${name}`));
  const [head, body] = (await wire.closed).split('\r\n\r\n');
  expect(head).toMatch(/^HTTP\/1.1 400 [^]*application\/problem\+json/);
  expect(JSON.parse(body)).toMatchObject({
    code: 'malformed-request',
    detail: expect.stringMatching(detail),
  });
});
