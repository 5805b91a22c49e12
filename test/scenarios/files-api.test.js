import { randomUUID } from 'node:crypto';
import { beforeAll, expect, it } from 'vitest';
import { formOf } from '../support/client.js';
import { startNode } from '../support/node.js';

let node;
beforeAll(async () => (node = await startNode()));

const pathOf = ({ fileGuid }) => `/api/files/${fileGuid}`;

it('creates, replaces, renames and deletes a file', async () => {
  const created = await node.api('POST', '/api/files?name=a.txt&private=1', { body: 'one' });
  const [first] = created.json.files;
  expect([created.status, created.headers.location]).toEqual([201, pathOf(first)]);
  expect((await node.api('GET', pathOf(first))).json).toEqual(first);

  const replaced = await node.api('PUT', pathOf(first), { body: 'three' });
  expect(replaced.status).toBe(200);
  expect(replaced.json).toMatchObject({ name: 'a.txt', contentType: 'text/plain', private: true, size: 5 });
  expect(replaced.json.firstModifiedDate).toBe(first.firstModifiedDate);
  expect(replaced.json.lastModifiedDate > first.lastModifiedDate).toBe(true);
  expect((await node.api('PUT', pathOf(first), formOf([{ name: 'b.txt', bytes: '' }]))).json.name).toBe(
    'b.txt',
  );
  expect((await node.api('PUT', `${pathOf(first)}?name=c.txt`, { body: '' })).json.name).toBe('c.txt');

  expect((await node.api('DELETE', pathOf(first))).status).toBe(204);
  for (const method of ['GET', 'DELETE']) expect((await node.api(method, pathOf(first))).status).toBe(404);
});

it('shows a change of details in the very next download, under a new ETag', async () => {
  const file = await node.put('bytes', { name: 'a.txt' });
  const { etag } = (await node.get(file.fileGuid)).headers;
  const changed = await node.api('PATCH', pathOf(file), { json: { name: 'b.csv', contentType: 'text/csv' } });
  expect(await node.get(file.fileGuid, { 'if-none-match': etag })).toMatchObject({
    text: 'bytes',
    headers: {
      etag: changed.headers.etag,
      'content-type': 'text/csv',
      'content-disposition': 'inline; filename=b.csv',
    },
  });
});

it('lets exactly one of several writers win who hold the same ETag', async () => {
  const file = await node.put('first');
  const headers = { 'if-match': (await node.get(file.fileGuid)).headers.etag };
  const writes = [...'abcde'].map((body) => node.api('PUT', pathOf(file), { body, headers }));
  const statuses = (await Promise.all(writes)).map(({ status }) => status);
  expect(statuses.toSorted()).toEqual([200, 412, 412, 412, 412]);
  expect((await node.get(file.fileGuid)).text).toBe('abcde'[statuses.indexOf(200)]);
  expect((await node.api('PATCH', pathOf(file), { json: { name: 'x' }, headers })).status).toBe(412);
  expect((await node.api('DELETE', pathOf(file), { headers })).status).toBe(412);
});

it.each([
  ['{"nmae":"a"}', /"nmae" is not a field/],
  ['{"private":"yes"}', /private must be a boolean/],
  ['{"name":" "}', /name cannot be empty/],
  ['{"name":"a\\r\\nSet-Cookie: x"}', /control character/],
  ['{"name":"\\ud83d"}', /broken Unicode/],
  ['{"contentType":"png"}', /not a media type/],
  ['{"name":', /not JSON/],
  ['[]', /JSON object/],
  ['', /at least one/],
])('refuses the change %s', async (body, detail) => {
  const { json } = await node.api('PATCH', pathOf(await node.put('x')), { body });
  expect(json).toMatchObject({ status: 400, detail: expect.stringMatching(detail) });
});

it.each([
  ['GET', '/api/files/nonsense', 400],
  ['GET', '/api/files/%E0%A4%A', 400],
  ['POST', '/api/files', 400],
  ['GET', '/api/files?sort=colour', 400],
  ['GET', '/api/files?pageSize=0', 400],
  ['GET', '/api/files?cursor=nonsense', 400],
  ['POST', `/api/files/${randomUUID()}`, 405],
  ['GET', '/api/nothing', 404],
])('answers %s %s with %i', async (method, path, status) => {
  const { json, headers } = await node.api(method, path);
  expect([json.status, headers['content-type']]).toEqual([status, 'application/problem+json']);
});

it.each([
  ...[
    'GET /api/files',
    'POST /api/files',
    'GET /API/Files/',
    'GET /api/farm',
    'POST /api/cache/clear',
    'GET /metrics',
  ],
  ...['GET', 'PUT', 'PATCH', 'DELETE'].map((method) => `${method} /api/files/G`),
  ...['PUT /api/files/G?signature=x', 'POST /api/files/G/links', 'POST /api/files/G/upload-links'],
])('wants the token for %s', async (route) => {
  const [method, path] = route.replace('/G', `/${randomUUID()}`).split(' ');
  const { status, headers } = await node.request(path, { method });
  expect([status, headers['www-authenticate']]).toEqual([401, 'Bearer realm="blobfarm"']);
});

it('pages, sorts and filters the list, and gives the last page for one past the end', async () => {
  const own = await startNode();
  for (const name of ['b.png', 'A.png', 'd_%.txt', 'c.jpg', 'e.txt']) await own.put(name, { name });
  const list = async (query) => (await own.api('GET', `/api/files?${query}`)).json;
  const names = async (query) => (await list(query)).files.map(({ name }) => name[0]).join('');

  expect(await names('sort=name')).toBe('Abcde');
  expect(await names('sort=-name&pageSize=2&page=2')).toBe('cb');
  expect(await names('sort=name&pageSize=2&page=99')).toBe('e');
  expect(await names(`sort=name&pageSize=2&cursor=${(await list('sort=name&pageSize=2')).next}`)).toBe('cd');
  expect(await names('sort=name&type=image/*')).toBe('Abc');
  expect(await names('q=_%25')).toBe('d');
  expect(await list('q=.PNG&pageSize=1')).toMatchObject({ total: 2, next: expect.any(String) });
});
