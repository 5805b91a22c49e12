import { randomUUID } from 'node:crypto';
import { beforeAll, describe, expect, it } from 'vitest';
import { newBucket } from '../support/buckets.js';
import { formOf } from '../support/client.js';
import { startNode, TOKEN } from '../support/node.js';
import { note, photograph, store } from '../support/samples.js';

let node;
let picture;
beforeAll(async () => {
  node = await startNode();
  picture = await store(node, await photograph('sunset.jpg', 'red', { width: 300, height: 200 }));
});

const signIn = (fields, headers) =>
  node.request('/sign-in', { method: 'POST', headers, body: new URLSearchParams(fields).toString() });
const cookieOf = ({ headers }) => headers['set-cookie']?.[0].split(';')[0];

describe('signing in', () => {
  it.each([
    '/',
    '/upload',
    '/console/buckets',
    '/console/buckets/default',
    '/console/keys',
    '/console/farm',
    '/console/farm/nodes',
    '/console/files/G',
    '/console/thumbnails/G',
    '/console/previews/G',
    '/console/versions/G',
  ])('is asked for at %s, where the bearer token also does', async (template) => {
    const path = template.replace('G', picture.fileGuid);
    const refused = await node.request(path);
    expect(refused.status).toBe(401);
    expect(refused.text).toContain('action="/sign-in"');
    expect(refused.text).not.toContain(node.name);
    expect((await node.api('GET', path)).status).toBe(200);
  });

  it("trades the link's token for a cookie that another node accepts", async () => {
    const answer = await node.request(`/sign-in?token=${TOKEN}`);
    expect(answer).toMatchObject({ status: 303, headers: { location: '/', 'cache-control': 'no-store' } });
    expect(JSON.stringify(answer.headers) + answer.text).not.toContain(TOKEN);
    const other = await startNode({ database: node.database });
    expect((await other.request('/', { headers: { cookie: cookieOf(answer) } })).text).toContain(
      'sunset.jpg',
    );
  });

  it('refuses a wrong or missing token, without repeating it', async () => {
    const answers = [node.request('/sign-in?token=guess'), signIn({ token: 'guess' }), signIn({})];
    for (const answer of await Promise.all(answers)) {
      expect([answer.status, cookieOf(answer)]).toEqual([401, undefined]);
      expect(answer.text).toContain('That is not this farm');
      expect(answer.text).not.toContain('guess');
    }
  });

  it.each([
    ['/?q=lake&page=2', '/?q=lake&page=2'],
    ...['//other.example', '/\\other.example', '/\t/other.example', 'https://other.example', ''].map(
      (next) => [next, '/'],
    ),
  ])('takes a pasted token, and leads from next=%j to %s', async (next, location) => {
    expect((await signIn({ token: ` ${TOKEN}\n`, next })).headers.location).toBe(location);
  });

  it.each(['/sign-in', '/sign-out'])('refuses a post to %s from another site', async (path) => {
    const headers = { origin: 'http://other.example' };
    const answer = await node.request(path, { method: 'POST', headers, body: `token=${TOKEN}` });
    expect([answer.status, cookieOf(answer)]).toEqual([403, undefined]);
  });
});

describe('the pages', () => {
  it.each([
    ['/Default.aspx', '/'],
    ['/UPLOADBLOB.ASPX', '/upload'],
  ])('redirect %s to %s', async (path, location) => {
    expect(await node.request(path)).toMatchObject({ status: 302, headers: { location } });
  });

  it.each([
    ['GET', '/?sort=colour', 400, 'sort must be one of'],
    ['GET', '/console/files/nonsense', 400, 'FileGuid'],
    ['GET', '/console/buckets/absent', 404, 'There is no bucket'],
    ['GET', '/console/buckets/NO', 400, 'is no name for a bucket'],
    ['GET', '/console/buckets/default?cursor=x', 400, 'cursor must be'],
    ['GET', `/console/files/${randomUUID()}`, 404, 'There is no file'],
    ['GET', '/console/files/%zz', 404, 'There is no such page'],
    ['PUT', '/upload', 405, 'PUT is not allowed'],
    ['POST', '/upload', 400, 'Choose at least one file', formOf([{ name: '', bytes: '' }])],
  ])('answer %s %s with %i, in words', async (method, path, status, words, options = {}) => {
    const answer = await node.api(method, path, options);
    expect(answer).toMatchObject({ status, headers: { 'content-type': 'text/html; charset=utf-8' } });
    expect(answer.text).toContain(words);
    expect(answer.headers['content-security-policy']).toContain("default-src 'none'");
  });

  it('allow nothing inline or from elsewhere, and are never stored', async () => {
    const { headers } = await node.api('GET', '/');
    expect(headers).toMatchObject({ 'cache-control': 'no-store', 'referrer-policy': 'same-origin' });
    const sources = headers['content-security-policy']
      .split('; ')
      .flatMap((rule) => rule.split(' ').slice(1));
    expect(new Set(sources)).toEqual(new Set(["'none'", "'self'"]));
  });

  it('give the last page for a page past the end', async () => {
    for (const name of ['paged 1', 'paged 2', 'paged 3']) await store(node, note(name));
    const { text } = await node.api('GET', '/?q=paged&sort=name&pageSize=2&page=99');
    expect(text.match(/paged \d|Page \d of \d/g)).toEqual(['paged 3', 'Page 2 of 2']);
  });

  it("put a folder's page in the order of its numbers, and say that pages are cut by bytes", async () => {
    const bucket = await newBucket(node);
    for (const path of ['file10', 'file2', 'File3', 'set10/a', 'set9/a']) await bucket.put(path);
    const pageOf = async (query) => (await node.api('GET', `/console/buckets/${bucket.name}${query}`)).text;
    const namesIn = (text) => text.match(/(?<=dir="auto">)\w+(?=<\/a>)/g);
    const [whole, first] = [await pageOf(''), await pageOf('?pageSize=2')];
    expect(namesIn(whole)).toEqual(['set9', 'set10', 'file2', 'File3', 'file10']);
    expect(namesIn(first)).toEqual(['File3', 'file10']);
    expect([whole, first].map((text) => text.includes('Pages follow the paths'))).toEqual([false, true]);
  });

  it('let a browser keep a thumbnail only under its current version', async () => {
    const keepingOf = async (version) =>
      (await node.api('GET', `/console/thumbnails/${picture.fileGuid}?v=${version}`)).headers[
        'cache-control'
      ];
    expect(await keepingOf(picture.version)).toBe('private, max-age=31536000, immutable');
    expect(await keepingOf('older')).toBe('no-store');
  });

  it('have assets that need no token and revalidate, and no files but those', async () => {
    const { status, headers } = await node.request('/console/assets/console.css');
    expect([status, headers['content-type']]).toEqual([200, 'text/css; charset=utf-8']);
    const again = { headers: { 'if-none-match': headers.etag } };
    expect((await node.request('/console/assets/console.css', again)).status).toBe(304);
    expect((await node.request('/console/assets/..%2Fpackage.json')).status).toBe(404);
  });
});
