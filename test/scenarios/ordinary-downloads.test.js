// Addresses and files as templates, mail, editors and browsers really make them.
import { randomBytes } from 'node:crypto';
import { GetObjectCommand } from '@aws-sdk/client-s3';
import { getSignedUrl } from '@aws-sdk/s3-request-presigner';
import sharp from 'sharp';
import { beforeAll, describe, expect, it } from 'vitest';
import { newBucket, newKey } from '../support/buckets.js';
import { partsOf } from '../support/byteranges.js';
import { CLASSIC_SOURCE, classicWriter, createClassicTable, TABLE } from '../support/classic-table.js';
import { send } from '../support/client.js';
import { sqlite } from '../support/databases.js';
import { startNode } from '../support/node.js';
import { sdkOf } from '../support/s3.js';
import { serveSources } from '../support/sources.js';
import { freshDatabase } from '../support/stores.js';

const TEXT = 'Grüße 日本';
const LABELLED = 'text/plain; charset=utf-8';
const BROWSER = { accept: 'text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8' };

let node, picture;
beforeAll(async () => {
  node = await startNode({ s3Port: 0 });
  picture = await sharp({ create: { width: 400, height: 300, channels: 3, background: 'red' } })
    .png()
    .toBuffer();
});

describe('a text', () => {
  it.each([
    ['UTF-8', 'text/plain', TEXT, LABELLED],
    ['UTF-8 after much ASCII', 'text/csv', 'a,b\n'.repeat(100_000) + TEXT, 'text/csv; charset=utf-8'],
    ['UTF-8 that goes on for long', 'text/plain', `a${'日'.repeat(400_000)}`, LABELLED],
    ['ASCII', 'text/plain', 'plain', 'text/plain'],
    ['Latin-1', 'text/plain', Buffer.from('Grüße', 'latin1'), 'text/plain'],
    [
      'Latin-1 after much ASCII',
      'text/plain',
      Buffer.from(`${'a'.repeat(600_000)}ü.`, 'latin1'),
      'text/plain',
    ],
    ['Shift JIS', 'text/plain', Buffer.from('93fa967b', 'hex'), 'text/plain'],
    ['UTF-16', 'text/plain', Buffer.from(`\ufeff${TEXT}`, 'utf16le'), 'text/plain'],
    ['a declared encoding', 'text/plain; charset=latin1', TEXT, 'text/plain; charset=latin1'],
    ['a type that is not text', 'application/pdf', TEXT, 'application/pdf'],
  ])('in %s is read once, and sent with the right type', async (_, type, bytes, sent) => {
    const { fileGuid, contentType, size } = await node.put(bytes, { type });
    const read = () => node.metric('blobfarm_database_read_bytes_total');
    const before = await read();
    const answer = await node.get(fileGuid);
    expect([contentType, answer.headers['content-type'], answer.tier]).toEqual([type, sent, 'database']);
    expect(answer.body.equals(Buffer.from(bytes))).toBe(true);
    expect((await read()) - before).toBe(size);
  });

  it('loses its label when it is replaced by one in another encoding', async () => {
    const { fileGuid } = await node.put(TEXT, { type: 'text/plain' });
    expect((await node.get(fileGuid)).headers['content-type']).toBe(LABELLED);
    await node.put(Buffer.from('Grüße', 'latin1'), { fileGuid, type: 'text/plain' });
    expect((await node.get(fileGuid)).headers['content-type']).toBe('text/plain');
  });

  it('is labelled in an existing table and in a source', async () => {
    const database = await freshDatabase(sqlite);
    await createClassicTable(sqlite, database);
    const fileGuid = await classicWriter(sqlite, database).insert({
      Content: Buffer.from(TEXT),
      ContentType: 'text/plain',
    });
    const source = { ...CLASSIC_SOURCE, contentType: 'ContentType' };
    const [table, sources] = await Promise.all([
      startNode({ database: database.address, table: TABLE }),
      serveSources(database, [source]),
    ]);
    expect((await table.get(fileGuid)).headers['content-type']).toBe(LABELLED);
    expect((await sources.request(`/cache/old/${fileGuid.toUpperCase()}`)).headers['content-type']).toBe(
      LABELLED,
    );
  });

  it('is labelled for a browser at the S3 port, while a program gets the type that it stored', async () => {
    const bucket = await newBucket(node);
    await bucket.put('a.txt', TEXT, { contentType: 'text/plain' });
    const s3 = sdkOf(node.s3Url, await newKey(node, { permissions: ['read'] }));
    const object = { Bucket: bucket.name, Key: 'a.txt' };
    expect((await send(await getSignedUrl(s3, new GetObjectCommand(object)))).headers['content-type']).toBe(
      LABELLED,
    );
    expect((await s3.headObject(object)).ContentType).toBe('text/plain');
  });
});

describe('an address', () => {
  it.each([
    ['escaped twice', (url) => `${url}&w=200`.replaceAll('&', '&amp;')],
    ['escaped three times', (url) => `${url}&w=200`.replaceAll('&', '&amp;amp;')],
    ['given a second question mark', (url) => `${url}?w=200`],
    ['copied from JSON', (url) => `${url}&w=200`.replaceAll('&', '\\u0026')],
    ['put at the end of a sentence', (url) => `${url.replace('?', '?w=200&')}).`],
  ])('that was %s still gives its variant, signed or not', async (_, mangle) => {
    const open = await node.put(picture);
    const { fileGuid } = await node.put(picture, { private: 1 });
    const link = (await node.api('POST', `/api/files/${fileGuid}/links`, { json: {} })).json;
    for (const { url } of [open, link]) {
      const { status, body } = await node.request(mangle(url));
      expect([status, (await sharp(body).metadata()).width]).toEqual([200, 200]);
    }
  });

  it('with version= is that version or a 404, so a resumed download never joins two', async () => {
    const { fileGuid, version } = await node.put('the old bytes');
    const resume = (query) => node.get(fileGuid, { range: 'bytes=4-' }, { query });
    expect((await resume(`&version=${version}`)).text).toBe('old bytes');
    await node.put('the new bytes', { fileGuid });
    expect((await resume(`&version=${version}`)).status).toBe(404);
    expect((await resume(`&v=${version}`)).text).toBe('new bytes');
  });

  it.each([600, '600', ' 600 ', '600.0', '10m', '10 minutes'])('can be signed for %j', async (expiresIn) => {
    const { fileGuid } = await node.put('x');
    const lifetime = async () => {
      const { url } = (await node.api('POST', `/api/files/${fileGuid}/links`, { json: { expiresIn } })).json;
      return Number(/expires=(\d+)/.exec(url)[1]) - 600;
    };
    const before = Math.floor(Date.now() / 1000);
    expect(await lifetime()).toSatisfy(
      (signedAt) => signedAt >= before && signedAt <= Math.ceil(Date.now() / 1000),
    );
  });
});

describe('several ranges', () => {
  it('of a variant are parts of that variant', async () => {
    const { fileGuid } = await node.put(picture);
    const { body } = await node.get(fileGuid, {}, { query: '&w=50' });
    const parts = partsOf(await node.get(fileGuid, { range: 'bytes=0-3,-4' }, { query: '&w=50' }));
    expect(parts.map(({ bytes }) => bytes)).toEqual([body.subarray(0, 4), body.subarray(-4)]);
  });

  it('of a file with a Content-Encoding give the whole, which alone can be decoded', async () => {
    const { fileGuid } = await node.put('0123456789', { headers: '{"content-encoding":"gzip"}' });
    expect(await node.get(fileGuid, { range: 'bytes=0-1,5-6' })).toMatchObject({
      status: 200,
      text: '0123456789',
    });
  });

  it('reach many slow clients whole, while memory is short', async () => {
    const small = await startNode({ transferMemory: '4MB' });
    const bytes = randomBytes(12 << 20);
    const { fileGuid } = await small.put(bytes);
    await small.get(fileGuid);
    const waiting = [];
    for (let count = 0; count < 12; count++)
      waiting.push(await small.open(fileGuid, { range: 'bytes=6000000-,1-5000000' }));
    for (const answer of waiting) {
      const [end, start] = partsOf(await answer.read());
      expect(
        end.bytes.equals(bytes.subarray(6_000_000)) && start.bytes.equals(bytes.subarray(1, 5_000_001)),
      ).toBe(true);
    }
  });
});

describe('a refusal', () => {
  it.each([
    ['/cache?FileGuid=3f2504e0-4f89-41d3-9a0c-0305e82c3301', 404, 'There is no file'],
    ['/cache?FileGuid=%3Cscript%3Ea', 400, '&#60;script&#62;'],
    ['/api/files', 401, 'needs the token'],
    ['/nowhere', 404, 'no such route'],
  ])('of %s is a plain page for a browser', async (url, status, words) => {
    const answer = await node.request(url, { headers: BROWSER });
    expect(answer).toMatchObject({
      status,
      text: expect.stringContaining(words),
      headers: {
        'content-type': 'text/html; charset=utf-8',
        'cache-control': 'no-store',
        'content-security-policy': expect.stringContaining("default-src 'none'"),
      },
    });
    expect(answer.text).not.toContain('<script');
  });

  it('shows the same page for a private file as for none', async () => {
    const { fileGuid } = await node.put('x', { private: 1 });
    const refused = await node.get(fileGuid, BROWSER);
    await node.api('DELETE', `/api/files/${fileGuid}`);
    expect((await node.get(fileGuid, BROWSER)).text).toBe(refused.text);
  });

  it.each([
    '*/*',
    'image/avif,image/webp,*/*;q=0.8',
    'application/json, text/html',
    'text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2',
  ])('stays JSON for a program that accepts %s', async (accept) => {
    expect((await node.request('/cache', { headers: { accept } })).json.code).toBe('invalid-file-guid');
  });
});
