// Uploads as Windows, .NET, upload widgets and people in a hurry send them.
import { hash, randomUUID } from 'node:crypto';
import { beforeAll, describe, expect, it } from 'vitest';
import { accepted, newBucket } from '../support/buckets.js';
import { formOf } from '../support/client.js';
import { engines } from '../support/databases.js';
import { startNode } from '../support/node.js';
import { freshDatabase } from '../support/stores.js';
import { tusAt, tusUpload } from '../support/tus.js';

let node;
beforeAll(async () => void (node = await startNode()));

const count = async () => (await node.api('GET', '/api/files')).json.total;

async function linkFor(json, fileGuid = randomUUID(), { api } = node) {
  return accepted(
    await api('POST', `/api/files/${fileGuid}/upload-links`, { json: { maxSize: 1000, ...json } }),
  ).url;
}

describe('a type under another name', () => {
  const ALIASES = [
    ['application/zip', 'a.zip', 'application/x-zip-compressed', 'application/zip'],
    ['image/jpeg', 'a.jpg', 'image/pjpeg', 'image/jpeg'],
    ['image/jpg', 'a.jpg', 'image/jpeg', 'image/jpeg'],
    ['image/*', 'a.jpg', 'image/pjpeg', 'image/pjpeg'],
    ['text/csv', 'a.CSV', 'application/vnd.ms-excel', 'text/csv'],
    ['text/*', 'a.csv', 'application/vnd.ms-excel; charset=utf-8', 'text/csv; charset=utf-8'],
    ['text/csv', 'a.xls', 'application/vnd.ms-excel', 415],
    ['text/csv', 'a.csv', 'text/html', 415],
    ['text/html', 'a.html', 'text/plain', 415],
  ];
  const outcomeOf = ({ status, json }) => json.contentType ?? status;

  it.each(ALIASES)('where %s is allowed, %s sent as %s gives %s', async (allowed, name, type, outcome) => {
    const contentTypes = [allowed];
    const form = formOf([{ name, type, bytes: 'x' }]);
    expect(outcomeOf(await node.request(await linkFor({ contentTypes }), { method: 'PUT', ...form }))).toBe(
      outcome,
    );
    const bucket = await newBucket(node, { contentTypes });
    expect(outcomeOf(await bucket.send(name, 'x', { headers: { 'content-type': type } }))).toBe(outcome);
  });

  it('is stored as it was sent where nothing forbids it, and listed under its usual name', async () => {
    const file = await node.put('x', { type: 'audio/x-wav' });
    expect(file.contentType).toBe('audio/x-wav');
    expect((await node.api('GET', '/api/files?type=audio/wav')).json.files).toEqual([file]);
  });
});

describe('a name', () => {
  it.each([
    ['=?utf-8?B?w6kucGRm?=', 'é.pdf'],
    ['=?ISO-8859-1?Q?Caf=E9_1?= =?utf-8?B?LnBkZg==?=', 'Café 1.pdf'],
    [`=?utf-8?B?${btoa('C:\\docs\\a.pdf')}?=`, 'a.pdf'],
    ['=?what?=', '=?what?='],
  ])('in a form, %s, is %s', async (name, stored) => {
    const { json } = await node.api('POST', '/api/files', formOf([{ name, bytes: 'x' }]));
    expect(json.files[0].name).toBe(stored);
  });

  it('in Windows-1252 is read, in a query and in tus', async () => {
    expect((await node.api('POST', '/api/files?name=Caf%E9+%80.csv', { body: 'x' })).json.files[0].name).toBe(
      'Café €.csv',
    );
    const { headers } = await tusAt(node).create(
      1,
      { filename: Buffer.from('Café', 'latin1') },
      { body: 'x' },
    );
    expect((await node.api('GET', `/api/files/${headers['blobfarm-file-guid']}`)).json.name).toBe('Café');
  });

  it('in JSON that PowerShell saved as UTF-16 is read', async () => {
    const { fileGuid } = await node.put('x');
    const body = Buffer.from('\ufeff{"name":"Café"}\r\n', 'utf16le');
    expect((await node.api('PATCH', `/api/files/${fileGuid}`, { body })).json.name).toBe('Café');
  });
});

describe('a misspelling', () => {
  const withField = (field) =>
    formOf([
      { name: 'a', bytes: 'x' },
      { field, bytes: '1' },
    ]);

  it.each([
    ['private', () => node.api('POST', '/api/files?name=a&privat=1', { body: 'x' })],
    ['private', () => node.api('PUT', `/api/files/${randomUUID()}?is_private=1`, { body: 'x' })],
    ['private', () => node.api('POST', '/api/files', withField('pirvate'))],
    ['private', () => tusAt(node).create(1, { privte: '1' }, { body: 'x' })],
    ['private', () => node.api('PUT', '/api/buckets/one', { json: { privat: true } })],
    ['bucket', () => node.api('POST', '/api/files?name=a&buket=b', { body: 'x' })],
    ['type', () => node.api('GET', '/api/files?tpye=image/*')],
    ['pageSize', () => node.api('GET', '/api/files?page_size=1')],
    ['purge', () => node.api('DELETE', `/api/files/${randomUUID()}?purg=1`)],
  ])('of %s is named, and nothing is stored', async (meant, send) => {
    const before = await count();
    expect(await send()).toMatchObject({
      status: 400,
      json: { detail: expect.stringContaining(`Did you mean ${meant}?`) },
    });
    expect(await count()).toBe(before);
  });

  it('is not seen in unrelated parameters, nor in case', async () => {
    const { json } = await node.api('POST', '/api/files?t=123&_=4&utm_source=x', withField('Private'));
    expect(json.files[0].private).toBe(true);
    expect((await node.api('GET', '/api/files?t=123&PAGESIZE=1')).json.files).toHaveLength(1);
  });

  it('of where private goes does not publish a tus upload', async () => {
    const { fileGuid } = await tusUpload(`${node.url}/api/uploads?private=1`, Buffer.from('x'));
    expect((await node.get(fileGuid)).status).toBe(404);
  });
});

describe('a digest', () => {
  it.each([
    ['Content-MD5', (text) => hash('md5', text, 'base64')],
    ['Content-MD5', (text) => hash('md5', text, 'hex')],
    ['Digest', (text) => `unixsum=1, SHA-256=${hash('sha256', text, 'base64')}`],
    ['Repr-Digest', (text) => `sha-512=:${hash('sha512', text, 'base64')}:`],
  ])('in %s is checked, and a wrong one stores nothing', async (header, digestOf) => {
    const fileGuid = randomUUID();
    const put = (body) =>
      node.api('PUT', `/api/files/${fileGuid}`, { body, headers: { [header]: digestOf('right') } });
    expect((await put('right')).status).toBe(201);
    expect((await put('wrong')).json).toMatchObject({
      status: 400,
      code: 'digest-mismatch',
      detail: expect.stringContaining(header),
    });
    expect((await node.get(fileGuid)).text).toBe('right');
  });

  it('that is wrong ends a tus upload, which a later HEAD would otherwise commit', async () => {
    const tus = tusAt(node);
    const upload = await tus.begin(5);
    expect(
      (await tus.patch(upload, 0, 'wrong', { 'content-md5': hash('md5', 'right', 'base64') })).status,
    ).toBe(400);
    expect((await tus.head(upload)).status).toBe(404);
  });
});

describe('an upload link', () => {
  it("takes the POST of a plain form, or of Uppy's XHR upload as it comes", async () => {
    const fields = [
      ['relativePath', 'null'],
      ['privacy', 'accepted'],
      ['name', 'a.txt'],
      ['type', 'text/plain'],
    ].map(([field, bytes]) => ({ field, bytes }));
    const form = {
      method: 'POST',
      ...formOf([...fields, { name: 'a.txt', type: 'text/plain', bytes: 'hello' }]),
    };
    const url = await linkFor({});
    expect((await node.request(url.replace('maxSize=1', 'maxSize=9'), form)).status).toBe(403);
    const { status, json } = await node.request(url, form);
    expect([status, (await node.request(json.url)).text]).toEqual([201, 'hello']);
  });

  it('leaves a file public that was made public after the link was made', async () => {
    const { fileGuid } = await node.put('x', { private: 1 });
    const url = await linkFor({}, fileGuid);
    await node.api('PATCH', `/api/files/${fileGuid}`, { json: { private: false } });
    expect((await node.request(url, { method: 'PUT', body: 'y' })).json.private).toBe(false);
  });

  it.for(engines)('brings a deleted file back as private as it was, on $name', async (engine, { skip }) => {
    skip(engine.skip);
    const own = await startNode({ database: (await freshDatabase(engine)).address });
    const use = async (url) => (await own.request(url, { method: 'PUT', body: 'again' })).json.private;
    const byTus = async (url) => {
      const { fileGuid } = await tusUpload(own.url + url, Buffer.from('again'), { token: null });
      return (await own.api('GET', `/api/files/${fileGuid}`)).json.private;
    };
    // The link remembers what history has lost, and history what happened after the link was made.
    for (const [atFirst, atLast, query, send] of [
      [1, true, '?purge=1', use],
      [1, true, '?purge=1', byTus],
      [0, true, '', use],
      [0, false, '', use],
    ]) {
      const { fileGuid } = await own.put('x', { private: atFirst });
      const url = await linkFor({}, fileGuid, own);
      await own.api('PATCH', `/api/files/${fileGuid}`, { json: { private: atLast } });
      await own.api('DELETE', `/api/files/${fileGuid}${query}`);
      expect(await send(url)).toBe(atLast);
    }

    const bucket = await newBucket(own);
    const json = { path: 'a', maxSize: 10 };
    const { url } = (await own.api('POST', `/api/buckets/${bucket.name}/upload-links`, { json })).json;
    await bucket.put('a', 'x', { private: 1 });
    await bucket.delete('a');
    expect(await use(url)).toBe(true);
    await own.stop();
  });
});
