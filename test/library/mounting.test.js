import { randomBytes, randomUUID } from 'node:crypto';
import { createGzip, gunzipSync } from 'node:zlib';
import express from 'express';
import { beforeAll, describe, expect, test } from 'vitest';
import { run } from '../cli/commands.js';
import { formOf } from '../support/client.js';
import { listen, openBlobfarm } from './host.js';

const BASE = '/site/files';
const LARGE = randomBytes(3_000_000);

/** Replaces the methods that compression middleware does, and like on-headers 1.0 takes no flat list of headers. */
function compressing(request, response, next) {
  const { writeHead, write, end } = response;
  let gzip;
  response.writeHead = (status, headers = {}) => {
    for (const [name, value] of Object.entries(headers)) response.setHeader(name, value);
    if (request.headers['accept-encoding'] && !/no-transform/.test(response.getHeader('Cache-Control'))) {
      response.setHeader('Content-Encoding', 'gzip').removeHeader('Content-Length');
      gzip = createGzip({ level: 1 })
        .on('data', (piece) => write.call(response, piece))
        .on('drain', () => response.emit('drain'))
        .on('end', () => end.call(response));
    }
    return writeHead.call(response, status);
  };
  response.write = (piece) => (gzip ? gzip.write(piece) : write.call(response, piece));
  response.end = (piece) => (gzip ? gzip.end(piece) : end.call(response, piece));
  next();
}

describe("under a path, behind the host's middleware", () => {
  let files;
  let host;
  beforeAll(async () => {
    files = await openBlobfarm({
      basePath: BASE,
      memoryCacheSize: '1MB',
      corsOrigin: 'https://app.example',
      log: { info() {}, warn() {}, error() {} },
    });
    const inner = express.Router().use('/files', files.handler, files.router);
    const application = express()
      .use(express.json(), express.urlencoded(), compressing)
      .use((_request, response, next) => void (response.vary('Cookie'), next()))
      .use('/site', inner)
      .get(`${BASE}/api/orders`, (_request, response) => response.send('orders'))
      .get(`${BASE}/broken`, () => Promise.reject(new Error('Broken.')))
      .use((_request, response) => response.status(404).send("The host's 404."))
      // eslint-disable-next-line no-unused-vars -- Express knows an error handler by its four parameters.
      .use((error, _request, response, _next) => response.status(500).send(`The host's: ${error.message}`));
    host = await listen(application, BASE);
  });

  test('every URL that it gives has the path', async () => {
    const { headers, json } = await host.mounted.api(
      'POST',
      '/api/files',
      formOf([{ name: 'a.txt', bytes: 'text' }]),
    );
    const [record] = json.files;
    expect(await files.info(record.fileGuid)).toEqual(record);
    expect((await host.site.request(record.url)).text).toBe('text');
    expect((await host.site.api('GET', headers.location)).json).toEqual(record);
    expect((await host.mounted.request('/openapi.json')).json.servers).toEqual([{ url: BASE }]);
    const script = /<script[^>]* src="([^"]+)"/.exec((await host.mounted.api('GET', '/')).text)[1];
    expect((await host.site.request(script)).status).toBe(200);
  });

  test('the command line works through it', async () => {
    const { records } = await run({ url: host.url + BASE }, ['put', '-', '--json'], { input: LARGE });
    const { bytes } = await run({ url: host.url + BASE }, ['get', records[0].fileGuid, '-o', '-']);
    expect(bytes.equals(LARGE)).toBe(true);
  });

  test("the host's routes, 404s and errors stay the host's", async () => {
    const answers = await Promise.all(
      ['/api/orders', '/cached', '/broken'].map((path) => host.mounted.request(path)),
    );
    expect(answers.map(({ text }) => text)).toEqual(['orders', "The host's 404.", "The host's: Broken."]);
    for (const { headers } of answers) expect(headers).not.toHaveProperty('cache-control');
  });

  test('JSON that a body parser has read is used, and an upload that it has read is refused in words', async () => {
    const { fileGuid } = await files.put('old');
    const request = { json: { name: 'b.txt' }, headers: { 'content-type': 'application/json' } };
    expect((await host.mounted.api('PATCH', `/api/files/${fileGuid}`, request)).json.name).toBe('b.txt');
    expect((await host.mounted.api('PUT', `/api/files/${fileGuid}`, request)).json.code).toBe(
      'body-already-read',
    );
    expect((await host.mounted.get(fileGuid)).text).toBe('old');
  });

  test("compression gets whole bodies from every tier and leaves ranges alone, and the host's Vary is kept", async () => {
    const { fileGuid } = await files.put(LARGE);
    const gzip = { 'accept-encoding': 'gzip' };
    for (const tier of ['database', 'disk']) {
      const answer = await host.mounted.get(fileGuid, gzip);
      expect(answer).toMatchObject({ tier, headers: { vary: 'Cookie, Origin', etag: expect.any(String) } });
      expect(gunzipSync(answer.body).equals(LARGE)).toBe(true);
    }
    expect((await host.mounted.get(fileGuid, { ...gzip, range: 'bytes=5-9' })).body).toEqual(
      LARGE.subarray(5, 10),
    );
  });

  test('signed links open a private file and take an upload', async () => {
    const fileGuid = randomUUID();
    const link = files.signedUploadUrl(fileGuid, { maxSize: 4, private: true, expiresIn: '1m' });
    const upload = async (body) => (await host.site.request(link, { method: 'PUT', body })).status;
    expect([await upload('12345'), await upload('1234')]).toEqual([413, 201]);
    expect((await host.mounted.get(fileGuid)).status).toBe(404);

    const signed = files.signedUrl(fileGuid, { expiresIn: 600 });
    expect((await host.site.request(signed)).text).toBe('1234');
    expect(/expires=(\d+)/.exec(signed)[1] - Date.now() / 1000).toBeCloseTo(600, -2);
  });
});

describe('authorize', () => {
  const logged = [];
  const verdicts = { yes: true, no: false, truthy: 'yes' };
  let files;
  let host;
  let asked;
  beforeAll(async () => {
    files = await openBlobfarm({
      log: { info() {}, warn() {}, error: (fields) => logged.push(fields.cause) },
      async authorize(request, file) {
        asked = file;
        if (request.user === 'fails') throw new Error('The session store is away.');
        return verdicts[request.user];
      },
    });
    const signIn = (request, _response, next) => void ((request.user = request.headers.user), next());
    host = await listen(express().use(signIn, files.handler));
  });

  test.each([true, false])('decides every download, warm or not, when private is %s', async (isPrivate) => {
    const record = await files.put('text', { private: isPrivate });
    const get = (headers) => host.site.get(record.fileGuid, headers, { query: `&v=${record.version}` });
    const allowed = await get({ user: 'yes' });
    expect(allowed).toMatchObject({ text: 'text', headers: { 'cache-control': 'private, no-cache' } });
    expect(asked).toEqual(record);
    for (const user of ['no', 'truthy', 'unknown'])
      expect((await get({ user, 'if-none-match': allowed.headers.etag })).status).toBe(404);
  });

  test('is not asked about the token or a signed link', async () => {
    const { fileGuid, url } = await files.put('text');
    const options = { headers: { user: 'fails' } };
    for (const answer of [
      await host.site.api('GET', url, options),
      await host.site.request(files.signedUrl(fileGuid), options),
    ])
      expect(answer).toMatchObject({ status: 200, headers: { 'cache-control': 'private, no-cache' } });
  });

  test('when it throws, the file stays shut and the cause goes to the log alone', async () => {
    const answer = await host.site.get((await files.put('text')).fileGuid, { user: 'fails' });
    expect(answer).toMatchObject({ status: 500, text: expect.not.stringContaining('session') });
    expect(logged).toEqual(['The session store is away.']);
  });
});

test('the handler needs no Express, and the router says that it does', async () => {
  const { handler, router, put } = await openBlobfarm();
  const { site } = await listen((request, response) =>
    handler(request, response, () => router(request, response, (error) => response.end(error.message))),
  );
  expect((await site.request((await put('text')).url)).text).toBe('text');
  expect((await site.request('/healthz')).text).toContain('must be mounted in an Express application');
});
