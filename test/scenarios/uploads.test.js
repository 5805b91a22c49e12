import { createHash, randomBytes, randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, it } from 'vitest';
import { formOf } from '../support/client.js';
import { sqlite } from '../support/databases.js';
import { startNode, TOKEN } from '../support/node.js';
import { headOf, openWire } from '../support/wire.js';

const LIMIT = 50_000;
const PNG = Buffer.from(
  '89504e470d0a1a0a0000000d49484452000000010000000108060000001f15c4890000000049444154',
  'hex',
);
const AUTHORIZED = { Authorization: `Bearer ${TOKEN}` };

let database, node;
beforeAll(async () => {
  database = await sqlite.create();
  node = await startNode({ database: database.address, maxUploadSize: LIMIT, chunkSize: '4KB' });
  return () => node.stop().then(database.drop);
});

const digestOf = (bytes, name = 'sha-256') =>
  `${name}=:${createHash(name.replace('-', '')).update(bytes).digest('base64')}:`;
const chunks = async () => (await database.query('SELECT COUNT(*) AS count FROM BlobfarmChunks'))[0].count;
async function* undeclared(bytes) {
  yield bytes;
}

/** Tries to replace a file, and checks that the refusal left no trace. Gives the problem. */
async function refused(attempt) {
  const { fileGuid } = await node.put('old');
  const before = [await chunks(), (await node.api('GET', '/api/files')).json.total];
  const answer = await attempt(`/api/files/${fileGuid}`);
  await expect.poll(chunks, { timeout: 20_000 }).toBe(before[0]);
  expect((await node.api('GET', '/api/files')).json.total).toBe(before[1]);
  expect((await node.get(fileGuid)).text).toBe('old');
  return answer?.json;
}

describe.each([
  ['a raw body', (body) => ({ body })],
  ['a body of undeclared length', (bytes) => ({ body: undeclared(bytes) })],
  ['a form', (bytes) => formOf([{ name: 'a.bin', bytes }])],
])('%s', (_, encode) => {
  it.each([0, LIMIT - 1, LIMIT])('of %i bytes is stored exactly', async (size) => {
    const bytes = randomBytes(size);
    const { status, json } = await node.api('PUT', `/api/files/${randomUUID()}`, encode(bytes));
    const sha256 = createHash('sha256').update(bytes).digest('hex');
    expect([status, json]).toMatchObject([201, { size, sha256, numberOfChunks: Math.ceil(size / 4096) }]);
    expect((await node.get(json.fileGuid)).body.equals(bytes)).toBe(true);
  });

  it.each([LIMIT + 1, 8 << 20])('of %i bytes is too large', async (size) => {
    const problem = await refused((path) => node.api('PUT', path, encode(Buffer.alloc(size))));
    expect(problem).toMatchObject({ status: 413, detail: expect.stringContaining(`${LIMIT} bytes`) });
  });
});

const form = formOf([{ name: 'a.bin', bytes: randomBytes(20_000) }]);
const body = randomBytes(20_000);

it.each([
  ['a form without its last boundary', { ...form, body: form.body.subarray(0, -20) }, 400, 'invalid-body'],
  [
    'a form without a boundary',
    { ...form, headers: { 'content-type': 'multipart/form-data' } },
    400,
    'invalid-body',
  ],
  ['a form without a file', formOf([{ field: 'file', bytes: 'photo.jpg' }]), 400, 'no-file'],
  ['a form whose file input was left empty', formOf([{ name: '', bytes: '' }]), 400, 'no-file'],
  [
    'two files for one FileGuid',
    formOf([
      { name: 'a', bytes: body },
      { name: 'b', bytes: 'b' },
    ]),
    400,
    'invalid-body',
  ],
  ['1001 parts', formOf(Array(1001).fill({ bytes: 'x' })), 400, 'too-many-parts'],
  ['a name of 256 characters', formOf([{ name: 'n'.repeat(256), bytes: 'x' }]), 400, 'invalid-parameter'],
  ['a wrong digest', { body, headers: { 'content-digest': digestOf('other') } }, 400, 'digest-mismatch'],
  [
    'a form with a wrong digest',
    { ...form, headers: { ...form.headers, 'content-digest': digestOf('') } },
    400,
    'digest-mismatch',
  ],
  [
    'a digest that cannot be checked',
    { body, headers: { 'content-digest': 'md5=:AAAA:' } },
    400,
    'invalid-parameter',
  ],
  [
    'a list of types',
    { body, headers: { 'content-type': 'image/png, text/html' } },
    400,
    'invalid-parameter',
  ],
  [
    'a part of a file',
    { body, headers: { 'content-range': 'bytes 0-19999/50000' } },
    400,
    'invalid-parameter',
  ],
  ['a compressed body', { body, headers: { 'content-encoding': 'gzip' } }, 415, 'unsupported-type'],
  ['a wrong token', { body, headers: { authorization: 'Bearer wrong' } }, 401, 'unauthorized'],
  ['an old ETag', { body, headers: { 'if-match': '"old"' } }, 412, 'precondition-failed'],
  ['a file that must be new', { body, headers: { 'if-none-match': '*' } }, 412, 'precondition-failed'],
])('refuses %s and stores nothing', async (_, options, status, code) => {
  expect(await refused((path) => node.api('PUT', path, options))).toMatchObject({ status, code });
});

it('stores all the files of a form or none', async () => {
  const parts = [
    { name: 'a', bytes: body },
    { name: 'b', bytes: body },
  ];
  const stored = await node.api('POST', '/api/files', formOf([...parts, { field: 'private', bytes: 'on' }]));
  expect(stored.json.files).toMatchObject([
    { name: 'a', private: true },
    { name: 'b', private: true },
  ]);
  const problem = await refused(() =>
    node.api('POST', '/api/files', formOf([...parts, { name: 'c', bytes: body }])),
  );
  expect(problem.status).toBe(413);
});

it.each(['sha-256', 'sha-512'])('takes a body that matches its %s', async (name) => {
  const headers = { 'content-digest': `md5=:AAAA:, ${digestOf(body, name)}` };
  expect((await node.api('POST', '/api/files?name=a', { body, headers })).status).toBe(201);
});

it('keeps the old version and removes the chunks of an upload that is cut off halfway', async () => {
  await refused(async (path) => {
    const before = await chunks();
    const wire = await openWire(node.url);
    wire.write(headOf(`PUT ${path}`, { ...AUTHORIZED, 'Content-Length': 40_000 }) + 'x'.repeat(20_000));
    await expect.poll(chunks, { timeout: 20_000 }).toBe(before + 4);
    wire.socket.destroy();
  });
});

it.each([
  [413, { 'Content-Length': 5e9, ...AUTHORIZED }],
  [412, { 'Content-Length': 10, 'If-Match': '*', ...AUTHORIZED }],
  [401, { 'Content-Length': 10 }],
  [100, { 'Content-Length': 10, ...AUTHORIZED }],
])('answers %i before any of the body is sent', async (status, headers) => {
  const wire = await openWire(node.url);
  wire.write(headOf(`PUT /api/files/${randomUUID()}`, { ...headers, Expect: '100-continue' }));
  expect(await wire.until(/\r\n\r\n/)).toMatch(new RegExp(`^HTTP/1.1 ${status} `));
});

it('gives up on an upload that stalls, but not on one that keeps moving for longer', async () => {
  const impatient = await startNode({ idleTimeout: '2s' });
  const [stalled, moving] = [await openWire(impatient.url), await openWire(impatient.url)];
  for (const wire of [stalled, moving])
    wire.write(headOf('POST /api/files?name=a', { ...AUTHORIZED, 'Content-Length': 1000 }));
  let sent = 0;
  for (; !stalled.received() || sent < 60; sent++, await sleep(50)) moving.write('x');
  moving.write('x'.repeat(1000 - sent));
  expect(stalled.received()).toMatch(/^HTTP\/1.1 408 /);
  expect(await moving.until(/\r\n\r\n/)).toMatch(/^HTTP\/1.1 201 /);
});

it.each([
  [
    'a declared type, whatever the bytes',
    PNG,
    'a.png',
    'text/plain; charset=utf-8',
    'text/plain; charset=utf-8',
  ],
  ['the bytes before the name', PNG, 'a.jpg', undefined, 'image/png'],
  ['the bytes for an unknown type', PNG, 'a', 'application/octet-stream', 'image/png'],
  ["the bytes for curl's default", PNG, 'a', 'application/x-www-form-urlencoded', 'image/png'],
  [
    'the bytes of an SVG',
    '\ufeff<?xml version="1.0"?>\n<!-- x -->\n<svg xmlns=""/>',
    'a',
    undefined,
    'image/svg+xml',
  ],
  ['the name when the bytes say nothing', 'body {}', 'A.CSS', undefined, 'text/css'],
  ['the name for text that starts like a bitmap', 'BMI,age\r\n22,40\r\n', 'a.csv', undefined, 'text/csv'],
  ['the name for a zip', 'PK\x03\x04\0\0', 'a.odt', undefined, 'application/vnd.oasis.opendocument.text'],
  ['no type when nothing says one', 'words', 'png', undefined, 'application/octet-stream'],
])('takes %s', async (_, bytes, name, type, contentType) => {
  const inForm = await node.api('POST', '/api/files', formOf([{ name, type, bytes }]));
  expect([inForm.json.files[0], await node.put(bytes, { name, type })]).toMatchObject([
    { contentType },
    { contentType },
  ]);
});
