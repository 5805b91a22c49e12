import { readFile, rm, stat, truncate, utimes, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import {
  animation,
  BLUE,
  expectColour,
  noise,
  pixelOf,
  plain,
  quarters,
  shapeOf,
} from '../images/pictures.js';
import { eventually } from '../support/eventually.js';
import { startNode } from '../support/node.js';

const MADE = 'blobfarm_variants_made_total';
const READ = 'blobfarm_database_read_bytes_total';

/** `other` is in the same farm, and has no memory tier. */
let node, other, photo;
beforeAll(async () => {
  node = await startNode();
  other = await startNode({ database: node.database, memoryCacheSize: 0 });
  photo = await quarters(400, 300).jpeg().toBuffer();
});

const small = (from, { fileGuid }, headers = {}, options = {}) =>
  from.get(fileGuid, headers, { query: '&w=100', ...options });

const variantsIn = async (from, { fileGuid }) =>
  (await from.cached()).filter((name) => new RegExp(`^${fileGuid}\\.\\w+\\.\\w+\\.dat$`).test(name));

describe('a variant', () => {
  it('goes through the tiers, with the same bytes and ETag on every node', async () => {
    const file = await node.put(photo, { name: 'holiday.jpeg' });
    const answers = [];
    for (const from of [node, node, other, other]) answers.push(await small(from, file));

    expect(answers.map(({ tier }) => tier)).toEqual(['database', 'memory', 'database', 'disk']);
    const [{ body, headers }] = answers;
    for (const answer of answers) expect([answer.body, answer.headers.etag]).toEqual([body, headers.etag]);
    expect(headers).toMatchObject({
      'content-type': 'image/jpeg',
      'content-disposition': expect.stringContaining('holiday.jpg'),
      'cache-control': 'public, no-cache',
    });
    expect(headers.etag).not.toBe((await node.get(file.fileGuid)).headers.etag);
  });

  it('answers a conditional request without being made', async () => {
    const file = await node.put(photo);
    const { etag } = (await small(node, file)).headers;
    const before = await other.metric(MADE);
    expect((await small(other, file, { 'if-none-match': etag })).status).toBe(304);
    expect(await other.metric(MADE)).toBe(before);
  });

  it('takes HEAD, ranges and a pinned version', async () => {
    const file = await node.put(photo);
    const { body } = await small(other, file);
    const head = await small(other, file, {}, { method: 'HEAD' });
    expect(head.headers['content-length']).toBe(String(body.length));
    const part = await small(other, file, { range: 'bytes=-10' });
    expect([part.status, part.body]).toEqual([206, body.subarray(-10)]);
    const pinned = await small(other, file, {}, { query: `&w=100&v=${file.version}` });
    expect(pinned.headers['cache-control']).toContain('immutable');
  });

  it('is never stale: a replace or delete through one node counts on the other at once', async () => {
    const file = await node.put(photo);
    const { etag } = (await small(other, file)).headers;

    const { version } = await node.put(await plain(200, 200, BLUE).jpeg().toBuffer(), {
      fileGuid: file.fileGuid,
    });
    const answer = await small(other, file, { 'if-none-match': etag });
    expect(await shapeOf(answer.body)).toBe('jpeg 100x100');
    expectColour(await pixelOf(answer.body), BLUE);
    await eventually(() => variantsIn(other, file)).toEqual([expect.stringContaining(`.${version}.`)]);

    await node.api('DELETE', `/api/files/${file.fileGuid}`);
    expect((await small(other, file, { 'if-none-match': answer.headers.etag })).status).toBe(404);
    // The 404 does not wait for the copies to go.
    await eventually(() => variantsIn(other, file)).toEqual([]);
  });

  it('is cleared on every node with its file', async () => {
    const file = await node.put(photo);
    // A variant is written after it is served, so until then an empty folder says nothing of the clearing.
    for (const from of [node, other]) {
      await small(from, file);
      await eventually(() => variantsIn(from, file)).toHaveLength(1);
    }
    await node.api('POST', '/api/cache/clear', { json: { fileGuid: file.fileGuid } });
    for (const from of [node, other]) {
      await eventually(() => variantsIn(from, file)).toEqual([]);
      expect((await small(from, file)).tier).toBe('database');
    }
  });

  it('has its source cached from the second size on', async () => {
    const file = await node.put(photo);
    const before = await node.metric(READ);
    await small(node, file);
    expect((await node.get(file.fileGuid, {}, { method: 'HEAD' })).tier).toBe('database');
    await Promise.all([10, 20, 30].map((width) => small(node, file, {}, { query: `&w=${width}` })));
    expect((await node.metric(READ)) - before).toBe(2 * photo.length);
  });

  it('is made from the cached original when there is one', async () => {
    const file = await node.put(photo);
    for (const from of [node, other]) {
      await from.get(file.fileGuid);
      const before = await from.metric(READ);
      expect((await small(from, file)).status).toBe(200);
      expect(await from.metric(READ)).toBe(before);
    }
  });

  it.each([1, 2])(
    'is made once for fifty callers of %i worker(s), and outlasts a restart',
    async (workers) => {
      const fresh = await startNode({ workers });
      const file = await fresh.put(await noise(800, 600).jpeg().toBuffer());
      const answers = await Promise.all(Array.from({ length: 50 }, () => small(fresh, file)));
      expect(new Set(answers.map(({ status, body }) => `${status} ${body.toString('hex')}`)).size).toBe(1);
      expect(await fresh.metric(MADE)).toBe(1);

      const restarted = await fresh.restart({ workers: 1 });
      expect(await small(restarted, file)).toMatchObject({ tier: 'disk', body: answers[0].body });
      await restarted.stop();
    },
  );

  async function flipByte(path) {
    const [bytes, { atime, mtime }] = await Promise.all([readFile(path), stat(path)]);
    bytes[bytes.length >> 1] ^= 0xff;
    await writeFile(path, bytes);
    await utimes(path, atime, mtime);
  }
  it.each([
    ['has a wrong byte', flipByte],
    ['is cut short', (path) => truncate(path, 100)],
    ['is empty', (path) => truncate(path, 0)],
    ['is gone, folder and all', () => rm(other.cacheFolder, { recursive: true, maxRetries: 5 })],
  ])('is made again when its file %s', async (_, damage) => {
    const file = await node.put(photo);
    const { body } = await small(other, file);
    await small(other, file);
    const [name] = await variantsIn(other, file);
    await damage(join(other.cacheFolder, name));

    expect(await small(other, file)).toMatchObject({ status: 200, tier: 'database', body });
    expect(await small(other, file)).toMatchObject({ tier: 'disk', body });
  });

  it('is served when nothing can be cached', async () => {
    const bare = await startNode({ database: node.database, memoryCacheSize: 0, cacheSize: 0 });
    expect(await shapeOf((await small(bare, await node.put(photo))).body)).toBe('jpeg 100x75');
    await bare.stop();
  });
});

describe('format=auto', () => {
  const CHROME = 'image/avif,image/webp,image/apng,image/svg+xml,image/*,*/*;q=0.8';
  it('does not choose AVIF for a size that may be too costly to encode', async () => {
    const file = await node.put(photo);
    const typeFor = async (size) =>
      (await node.get(file.fileGuid, { accept: CHROME }, { query: `&format=auto${size}` })).headers[
        'content-type'
      ];
    expect([await typeFor('&w=1920'), await typeFor('&w=1921'), await typeFor('')]).toEqual([
      'image/avif',
      'image/webp',
      'image/webp',
    ]);
  });

  const auto = (file, headers) => small(node, file, headers, { query: '&w=100&format=auto' });

  it.each([
    [CHROME, 'avif'],
    ['image/webp,*/*', 'webp'],
    ['image/avif;q=0,image/webp', 'webp'],
    ['image/*,*/*;q=0.8', 'jpeg'],
  ])('answers Accept: %s with %s', async (accept, format) => {
    const { headers, body } = await auto(await node.put(photo), { accept });
    expect(headers).toMatchObject({ 'content-type': `image/${format}`, vary: 'Accept' });
    expect(await shapeOf(body)).toBe(`${format} 100x75`);
  });

  it('has an ETag for each format, and keeps Vary in a 304', async () => {
    const file = await node.put(photo);
    const { etag } = (await auto(file, { accept: 'image/webp' })).headers;
    const same = await auto(file, { accept: 'image/webp', 'if-none-match': etag });
    expect([same.status, same.headers.vary]).toEqual([304, 'Accept']);
    expect((await auto(file, { 'if-none-match': etag })).status).toBe(200);
  });

  it('keeps an animation moving, in WebP', async () => {
    const file = await node.put(await animation(80, 40, 'gif'));
    const { headers, body } = await auto(file, { accept: CHROME });
    expect(headers['content-type']).toBe('image/webp');
    expectColour(await pixelOf(body, 0.5, 0.5, 2), BLUE);
  });
});
