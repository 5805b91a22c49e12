import { execFileSync, spawnSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { beforeAll, describe, expect, it } from 'vitest';
import { plain, shapeOf } from '../images/pictures.js';
import { eventually } from '../support/eventually.js';
import { startNode, TOKEN } from '../support/node.js';

let node, other, picture;
beforeAll(async () => {
  node = await startNode();
  other = await startNode({ database: node.database });
  picture = await plain(40, 40).png().toBuffer();
});

const WITH_TOKEN = { authorization: `Bearer ${TOKEN}` };
const putPrivate = (options) => node.put(picture, { private: 1, ...options });
const linkTo = async ({ fileGuid }, json = {}, from = node) =>
  (await from.api('POST', `/api/files/${fileGuid}/links`, { json })).json.url;

describe('a private file', () => {
  it('looks to a stranger just as it did before it existed, even when it is warm', async () => {
    const fileGuid = randomUUID();
    const seen = async (headers, options) => {
      const answer = await other.get(fileGuid, headers, options);
      return [answer.status, answer.text, { ...answer.headers, date: undefined }];
    };
    const unknown = await seen();
    expect(unknown[0]).toBe(404);

    await putPrivate({ fileGuid });
    const { headers } = await other.get(fileGuid, WITH_TOKEN);
    await other.get(fileGuid, WITH_TOKEN, { query: '&w=10' });
    for (const asked of [
      {},
      { 'if-none-match': headers.etag },
      { 'if-modified-since': headers['last-modified'] },
      { 'if-match': '"another"' },
      { range: 'bytes=0-1' },
      { range: 'bytes=99999-' },
      { authorization: 'Bearer wrong' },
    ]) {
      expect(await seen(asked)).toEqual(unknown);
    }
    expect(await seen({}, { query: '&w=10' })).toEqual(unknown);
    expect((await seen({}, { method: 'HEAD' }))[2]).toEqual(unknown[2]);
  });

  it('is never public or immutable', async () => {
    const file = await putPrivate();
    const url = `${await linkTo(file)}&v=${file.version}`;
    const whole = await other.request(url);
    const answers = [
      whole,
      await other.request(`${url}&w=10`),
      await other.request(url, { headers: { range: 'bytes=0-1' } }),
      await other.request(url, { headers: { 'if-none-match': whole.headers.etag } }),
    ];
    expect(answers.map(({ status }) => status)).toEqual([200, 200, 206, 304]);
    for (const { headers } of answers) expect(headers['cache-control']).toBe('private, no-cache');
  });

  it('becomes private, and public again, on every node at once', async () => {
    const { fileGuid } = await node.put(picture);
    const statuses = () =>
      Promise.all(['', '&w=10'].map(async (query) => (await other.get(fileGuid, {}, { query })).status));
    for (const [isPrivate, status] of [
      [false, 200],
      [true, 404],
      [false, 200],
    ]) {
      await node.api('PATCH', `/api/files/${fileGuid}`, { json: { private: isPrivate } });
      expect(await statuses()).toEqual([status, status]);
    }
  });

  it('stays private when it is replaced, and its link gives the new bytes', async () => {
    const file = await putPrivate();
    const url = await linkTo(file);
    await node.put('new', { fileGuid: file.fileGuid });
    expect((await other.get(file.fileGuid)).status).toBe(404);
    expect((await other.request(url)).text).toBe('new');
  });
});

describe('a signed link', () => {
  it('opens the file and its variants on every node, by every path', async () => {
    const file = await putPrivate();
    const url = await linkTo(file);
    expect((await other.request(url)).body).toEqual(picture);
    expect(await shapeOf((await other.request(`${url}&w=10&format=webp`)).body)).toBe('webp 10x10');
    const inPath = `/cache/${file.fileGuid.toUpperCase()}/a.png?${url.slice(url.indexOf('expires'))}`;
    expect((await other.request(inPath)).status).toBe(200);
  });

  it('opens nothing else, and nothing once it is altered', async () => {
    const [file, neighbour] = [await putPrivate(), await putPrivate()];
    const url = await linkTo(file);
    await other.request(url);
    for (const altered of [
      url.replace(file.fileGuid, neighbour.fileGuid),
      url.replace(/expires=(\d+)/, (_, seconds) => `expires=${Number(seconds) + 1}`),
      url.slice(0, -1),
      url.replace(/&expires=\d+/, ''),
    ]) {
      expect((await other.request(altered)).status, altered).toBe(404);
    }
    const inApi = url.replace(/^.*?&/, `/api/files/${file.fileGuid}?`);
    expect((await other.request(inApi)).status).toBe(401);
    expect((await other.request(inApi, { method: 'PUT', body: 'x' })).status).toBe(403);
  });

  it('stops working when it expires, for a browser that has the file too', async () => {
    const file = await putPrivate();
    const { etag } = (await other.get(file.fileGuid, WITH_TOKEN)).headers;
    const url = await linkTo(file, { expiresIn: 1 });
    const revalidate = async () => (await other.request(url, { headers: { 'if-none-match': etag } })).status;
    await eventually(revalidate).toBe(404);
    expect(Date.now()).toBeGreaterThanOrEqual(1000 * /expires=(\d+)/.exec(url)[1]);
  });

  it('is given only for the token, and only for a file that exists', async () => {
    const path = `/api/files/${randomUUID()}/links`;
    expect((await node.request(path, { method: 'POST' })).status).toBe(401);
    expect((await node.api('POST', path)).status).toBe(404);
  });

  it('outlasts a change of token for as long as the old one is accepted', async () => {
    const file = await putPrivate();
    const rotating = await startNode({ database: node.database, token: ['new-token', TOKEN] });
    const [before, after] = [await linkTo(file), await linkTo(file, {}, rotating)];
    const statusesOn = async (from) =>
      (
        await Promise.all([from.request(before), from.get(file.fileGuid, WITH_TOKEN), from.request(after)])
      ).map(({ status }) => status);

    expect(await statusesOn(rotating)).toEqual([200, 200, 200]);
    const rotated = await rotating.restart({ token: 'new-token' });
    expect(await statusesOn(rotated)).toEqual([404, 404, 200]);
    await rotated.stop();
  });

  it.skipIf(spawnSync('python3', ['--version']).status !== 0)(
    "can be made by the manual's Python",
    async () => {
      const manual = await readFile(new URL('../../docs/private-files.md', import.meta.url), 'utf8');
      const [, listing] = /```python\r?\n([^]*?)```/.exec(manual);
      const run = (call) =>
        execFileSync('python3', ['-c', `${listing}\nprint(${call})`], { encoding: 'utf8' }).trim();
      const given = `"${TOKEN}", "{${randomUUID().toUpperCase()}}"`;

      const upload = run(`upload_link(${given}, 10_000, ["image/png", "image/svg+xml"], private=True)`);
      expect((await node.request(upload, { method: 'PUT', body: picture })).json.private).toBe(true);
      expect(
        (await node.request(run(`upload_link(${given}, 10)`), { method: 'PUT', body: 'new' })).status,
      ).toBe(200);
      expect((await other.request(run(`download_link(${given})`))).text).toBe('new');
    },
  );
});
