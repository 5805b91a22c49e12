import { createHash, randomBytes, randomUUID } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import { BlobfarmError } from 'blobfarm';
import { beforeAll, expect, test } from 'vitest';
import { bytesOf, openBlobfarm } from './host.js';

const BYTES = randomBytes(1_300_000);
const SHA256 = createHash('sha256').update(BYTES).digest('hex');

let files;
beforeAll(async () => {
  files = await openBlobfarm({ basePath: '/files/', memoryCacheSize: '1MB', maxUploadSize: '2MB' });
});

async function* throughOneBuffer() {
  const buffer = Buffer.alloc(10_000);
  for (let start = 0; start < BYTES.length; start += buffer.length) {
    BYTES.copy(buffer, 0, start);
    yield buffer;
  }
}

test.each([
  ['a Buffer', () => BYTES],
  ['a view into a larger array', () => new Uint8Array(Buffer.concat([randomBytes(9), BYTES])).subarray(9)],
  ['a Blob', () => new Blob([BYTES])],
  ['a Node stream', () => Readable.from([BYTES.subarray(0, 7), BYTES.subarray(7)])],
  ['a web stream', () => new Response(BYTES).body],
  ['a source that reuses its buffer', throughOneBuffer],
  ['a web stream that reuses its buffer', () => ReadableStream.from(throughOneBuffer())],
])('put takes %s', async (_, content) => {
  expect(await files.put(content())).toMatchObject({ size: BYTES.length, sha256: SHA256 });
});

test('a file is put, described, replaced and deleted', async () => {
  const record = await files.put('naïve', { name: 'a.txt', private: true });
  const { fileGuid } = record;
  expect(record).toMatchObject({
    size: 6,
    contentType: 'text/plain',
    url: `/files/cache?FileGuid=${fileGuid}`,
  });
  expect(await files.info(`{${fileGuid.toUpperCase()}}`)).toEqual(record);
  expect((await files.get(fileGuid)).file).toEqual(record);
  expect(String(await bytesOf(files, fileGuid))).toBe('naïve');

  expect(await files.put('', { fileGuid })).toMatchObject({ name: 'a.txt', private: true });
  expect(await bytesOf(files, fileGuid)).toHaveLength(0);

  expect([await files.delete(fileGuid), await files.delete(fileGuid)]).toEqual([true, false]);
  expect([await files.info(fileGuid), await files.get(fileGuid)]).toEqual([undefined, undefined]);
});

test.each([
  ['the cache folder', BYTES],
  ['memory', BYTES.subarray(0, 100)],
])("what get gives from %s is the caller's to keep and to change", async (_, bytes) => {
  const { fileGuid } = await files.put(bytes);
  for (let round = 0; round < 3; round++) {
    const pieces = await (await files.get(fileGuid)).body.toArray();
    expect(Buffer.concat(pieces).equals(bytes)).toBe(true);
    for (const piece of pieces) piece.fill(0);
  }
});

test('list pages by cursor', async () => {
  for (const name of ['page c', 'page a', 'page b']) await files.put('', { name });
  const query = { q: 'page', sort: 'name', pageSize: 2 };
  const first = await files.list({ ...query, cursor: null });
  expect(first).toMatchObject({ total: 3, files: [{ name: 'page a' }, { name: 'page b' }] });
  expect(await files.list({ ...query, cursor: first.next })).toMatchObject({
    files: [{ name: 'page c' }],
    next: null,
  });
});

async function spent(stream) {
  for await (const piece of stream) expect(piece).toBeDefined();
  return stream;
}

test.each([
  ['too much', () => Buffer.alloc(2 * 1024 * 1024 + 1), 'too-large'],
  ['a stream that fails before it is read', () => createReadStream('no-such-file'), 'ENOENT'],
  ['a Node stream that was read already', () => spent(Readable.from(['x'])), 'body-already-read'],
  ['a web stream that was read already', () => spent(new Response('x').body), 'body-already-read'],
  ['a stream of objects', () => Readable.from([{}]), 'invalid-parameter'],
  ['an object', () => ({ text: 'x' }), 'invalid-parameter'],
  ['nothing', () => undefined, 'invalid-parameter'],
])('putting %s fails, and the old version stays', async (_, content, code) => {
  const record = await files.put('old');
  await expect(files.put(await content(), { fileGuid: record.fileGuid })).rejects.toMatchObject({ code });
  expect(await files.info(record.fileGuid)).toEqual(record);
});

test('a stream that is refused is closed', async () => {
  const stream = createReadStream(import.meta.filename);
  await expect(files.put(stream, { name: '' })).rejects.toThrow('name cannot be empty');
  expect(stream.destroyed).toBe(true);
});

test.each([
  [() => files.put('x', { isPrivate: true }), '"isPrivate" is not an option'],
  [() => files.put('x', { private: 'false' }), 'private must be a boolean'],
  [() => files.put('x', 'a.txt'), 'must be an object'],
  [() => files.put('x', { fileGuid: '' }), 'FileGuid is missing'],
  [() => files.info(7), 'FileGuid must be a string'],
  [() => files.delete('x'), 'is not a GUID'],
  [() => files.list({ pageSize: 0 }), 'pageSize must be'],
  [async () => files.signedUrl(randomUUID(), { expiresIn: 'soon' }), 'expiresIn must be'],
  [async () => files.signedUploadUrl(randomUUID(), {}), 'maxSize must be'],
])('wrong arguments are refused by name (%#)', async (call, message) => {
  const error = await call().catch((thrown) => thrown);
  expect(error).toBeInstanceOf(BlobfarmError);
  expect(error.message).toContain(message);
});
