// A source beside a node's own files: who may read it, by which door, and that nothing writes to it.
import {
  CopyObjectCommand,
  DeleteObjectCommand,
  GetObjectCommand,
  ListBucketsCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  S3Client,
} from '@aws-sdk/client-s3';
import express from 'express';
import { beforeAll, expect, it } from 'vitest';
import { plain, shapeOf } from '../images/pictures.js';
import { listen, openBlobfarm } from '../library/host.js';
import { bucketAt, newBucket, newKey } from '../support/buckets.js';
import { classicWriter, createClassicTable, TABLE } from '../support/classic-table.js';
import { send } from '../support/client.js';
import { sqlite } from '../support/databases.js';
import { eventually } from '../support/eventually.js';
import { runProgram, startNode } from '../support/node.js';
import { serveSources, siteOn, sourcesFile } from '../support/sources.js';
import { freshDatabase } from '../support/stores.js';

const png = await plain(40, 20).png().toBuffer();
const SCANS = {
  bucket: 'scans',
  table: 'scan',
  key: ['owner', 'id'],
  private: true,
  content: 'data',
  urls: ['/scan/{owner}/{id}'],
};

let site, node, own;
beforeAll(async () => {
  site = await siteOn(sqlite);
  await site.run`CREATE TABLE scan (owner WORDS, id int, data BYTES)`;
  await site.run`INSERT INTO scan VALUES ('ann', 1, ${png}), ('bob', 1, ${png}), ('bob', 2, 'text')`;
  node = await serveSources(site, [SCANS], { s3Port: 0, workers: 2 });
  own = await newBucket(node);
  return site.drop;
});

const recordOf = async (path) => (await node.api('GET', `/api/buckets/scans/files/${path}`)).json;

it('hides a private file, and even its fault, from all but the token and a key that reaches it', async () => {
  const ann = await newKey(node, { permissions: ['read', 'list'], bucket: 'scans', prefix: 'ann/' });
  const urls = [
    '/cache/scans/ann/1',
    '/scan/bob/1',
    '/scan/bob/2',
    `/cache?FileGuid=${(await recordOf('bob/1')).fileGuid}`,
  ];
  const statusesOf = async (get) => (await Promise.all(urls.map(get))).map(({ status }) => status);
  expect(await statusesOf((url) => node.request(url))).toEqual([404, 404, 404, 404]);
  expect(await statusesOf((url) => ann.api('GET', url))).toEqual([200, 404, 404, 404]);
  expect(await statusesOf((url) => node.api('GET', url))).toEqual([200, 200, 500, 200]);
  expect((await bucketAt(ann, 'scans').list()).files).toMatchObject([{ path: 'ann/1', private: true }]);
  expect((await bucketAt(ann, 'scans').describe()).files).toBe(1);
});

it("signs links that open one file, also at the application's address and for one variant", async () => {
  const linkOf = async (json) =>
    (await node.api('POST', '/api/buckets/scans/links', { json: { path: 'ann/1', ...json } })).json.url;
  const byGuid = (
    await node.api('POST', `/api/files/${(await recordOf('ann/1')).fileGuid}/links`, { json: {} })
  ).json.url;
  const [whole, small] = [await linkOf(), await linkOf({ variant: 'w=10' })];
  const at = (link, path) => node.request(link.replace('/cache/scans/ann/1', path));
  for (const link of [whole, byGuid]) expect((await node.request(link)).body).toEqual(png);
  expect((await at(whole, '/SCAN/ann/01')).body).toEqual(png);
  expect(await shapeOf((await at(small, '/scan/ann/1')).body)).toBe('png 10x5');
  expect((await at(whole, '/scan/bob/1')).status).toBe(404);
  expect((await node.request(small.replace('w=10&', ''))).status).toBe(404);
});

it('refuses every write, and lets a file be copied out', async () => {
  const { fileGuid } = await recordOf('ann/1');
  const mine = await own.put('mine');
  const writes = [
    ['PUT', '/api/buckets/scans/files/ann/1', { body: 'x' }],
    ['PUT', `/api/files/${fileGuid}`, { body: 'x' }],
    ['POST', '/api/files?bucket=scans&path=new', { body: 'x' }],
    ['PATCH', `/api/files/${mine.fileGuid}`, { json: { bucket: 'scans' } }],
    ['DELETE', `/api/files/${fileGuid}`],
    ['DELETE', '/api/buckets/scans/files?prefix=ann'],
    ['PUT', '/api/buckets/scans', { json: {} }],
    ['DELETE', '/api/buckets/scans'],
  ];
  for (const write of writes)
    expect((await node.api(...write)).json, write.join()).toMatchObject({ code: 'read-only' });
  const copy = await node.api('POST', `/api/files/${fileGuid}/copies`, { json: { bucket: own.name } });
  expect(copy.json).toMatchObject({
    path: 'ann/1',
    private: true,
    contentType: 'image/png',
    size: png.length,
  });
});

it('is read through S3', async () => {
  const { keyId, secret } = await newKey(node, { permissions: ['read', 'list', 'write', 'delete'] });
  const s3 = new S3Client({
    endpoint: node.s3Url,
    region: 'any',
    forcePathStyle: true,
    credentials: { accessKeyId: keyId, secretAccessKey: secret },
  });
  const object = { Bucket: 'scans', Key: 'ann/1' };
  expect((await s3.send(new ListBucketsCommand())).Buckets.map(({ Name }) => Name)).toContain('scans');
  const { Contents } = await s3.send(new ListObjectsV2Command({ Bucket: 'scans' }));
  const got = await s3.send(new GetObjectCommand(object));
  expect(Contents).toMatchObject([
    { Key: 'ann/1', Size: png.length, ETag: got.ETag },
    { Key: 'bob/1' },
    { Key: 'bob/2' },
  ]);
  expect(Buffer.from(await got.Body.transformToByteArray())).toEqual(png);
  await s3.send(new CopyObjectCommand({ Bucket: own.name, Key: 'by-s3', CopySource: 'scans/ann/1' }));
  expect((await node.api('GET', `/cache/${own.name}/by-s3`)).body).toEqual(png);
  for (const write of [new PutObjectCommand({ ...object, Body: 'x' }), new DeleteObjectCommand(object)])
    await expect(s3.send(write)).rejects.toMatchObject({ name: 'AccessDenied' });
  s3.destroy();
});

it('shows in the console as a read-only bucket', async () => {
  const page = async (path) => (await node.api('GET', path)).text;
  expect(await page('/')).toMatch(/also serves \d+ existing tables?, whose files are listed under/);
  expect(await page('/console/buckets')).toMatch(/data-bucket="scans"[^]*?Read-only/);
  const folder = await page('/console/buckets/scans?prefix=ann/');
  expect(folder).not.toMatch(/Upload to this folder|Delete…/);
  const [file, thumbnail] = [/"(\/console\/files\/[^"]*)"/, /"(\/console\/thumbnails\/[^"]*)"/].map((url) =>
    url.exec(folder)[1].replaceAll('&amp;', '&'),
  );
  expect(await page(file)).toContain('href="/cache/scans/ann/1?download=1"');
  expect((await node.api('GET', thumbnail)).headers['content-type']).toMatch(/^image/);
});

it('is cleared from the cache with everything else', async () => {
  await node.api('GET', '/cache/scans/bob/1');
  await eventually(node.cached).not.toEqual([]);
  await node.api('POST', '/api/cache/clear', { json: {} });
  await eventually(node.cached).toEqual([]);
});

it("is an option of the library, which leaves the application's other requests to it", async () => {
  const blobfarm = await openBlobfarm({ sources: { database: site.address, sources: [SCANS] } });
  const { url } = await listen(
    express()
      .use(blobfarm.handler)
      .post('/scan/:owner/:id', (_request, response) => response.end('theirs')),
  );
  const file = { bucket: 'scans', path: 'ann/1' };
  expect(await blobfarm.info(file)).toMatchObject({ ...file, contentType: 'image/png' });
  expect((await send(url + blobfarm.signedUrl(file))).body).toEqual(png);
  expect((await send(`${url}/scan/ann/1`, { method: 'POST' })).text).toBe('theirs');
  await expect(openBlobfarm({ sources: { sources: [{ ...SCANS, private: 'no' }] } })).rejects.toThrow(
    /sources\[0\]\.private.*true or false/,
  );
});

it('stops a node whose only source is wrong, with the place and the choices, and not one that has others', async () => {
  const wrong = { ...SCANS, bucket: 'wrong', content: 'bytes', urls: [] };
  const { code, stderr } = await runProgram([
    'serve',
    '--port=0',
    '--sources',
    await sourcesFile(site.address, [wrong]),
  ]);
  const message =
    /sources\.json, line 12, column \d+ \(sources\[0\]\.content\).*"bytes"; there are owner, id, data/;
  expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringMatching(message) });
  const other = await serveSources(site, [wrong, SCANS]);
  expect(other.logs().find(({ level }) => level === 'error').cause).toMatch(message);
  expect((await other.api('GET', '/cache/scans/ann/1')).status).toBe(200);
  expect((await other.request('/cache/wrong/ann/1')).text).not.toContain('owner');
});

it('--table refuses two rows for one key, and text for bytes, by name', async () => {
  const database = await freshDatabase(sqlite);
  await createClassicTable(sqlite, database);
  const [twice, text, sound] = await classicWriter(sqlite, database).insertMany([{}, {}, {}]);
  await database.query(`
    UPDATE ${TABLE} SET Content = 'aGk=' WHERE lower(FileGuid) = '${text}';
    CREATE VIEW doubled AS SELECT * FROM ${TABLE} UNION ALL SELECT * FROM ${TABLE} WHERE lower(FileGuid) = '${twice}'`);
  const served = await startNode({ database: database.address, table: 'doubled' });
  expect(await Promise.all([twice, text, sound].map((fileGuid) => served.get(fileGuid)))).toMatchObject([
    { status: 500, json: { detail: expect.stringMatching(/--table.*Several rows.*chunkOrder/) } },
    { status: 500, json: { detail: expect.stringMatching(/--table.*text, not bytes.*base64/) } },
    { status: 200 },
  ]);
  const copied = await runProgram([
    'copy',
    '--from',
    database.address,
    '--table=doubled',
    '--to',
    (await freshDatabase(sqlite)).address,
  ]);
  expect(copied).toMatchObject({ code: 1, stdout: expect.stringMatching(/Copied 1 file.*2 failed/) });
});
