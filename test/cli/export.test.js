import { randomBytes } from 'node:crypto';
import { readdir, readFile, rm, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { startNode } from '../support/node.js';
import { beginDownload, filesOf, folderWith, inFrontOf, run } from './commands.js';

const MANIFEST = 'blobfarm-manifest.jsonl';

const essence = (files) =>
  files.map(({ fileGuid, name, contentType, private: isPrivate, sha256 }) => [
    fileGuid,
    name,
    contentType,
    isPrivate,
    sha256,
  ]);

async function entriesOf(folder) {
  const lines = (await readFile(join(folder, MANIFEST), 'utf8')).split('\n').filter(Boolean);
  return lines.map((line) => JSON.parse(line));
}

async function exported(node, folder) {
  const { code, stderr, records } = await run(node, ['export', folder, '--json']);
  return { code, stderr, ...records[0] };
}

test('an export goes back into another farm with the same FileGuids, names, types and privacy', async () => {
  const [from, to] = await Promise.all([startNode(), startNode()]);
  const names = [
    'same.txt',
    'same.txt',
    'SAME.TXT',
    '../../up',
    '/etc/x',
    'C:\\x',
    'NUL.txt',
    '日'.repeat(255),
    MANIFEST,
    ' a ',
  ];
  for (const name of names) await from.put(randomBytes(20), { name });
  await from.put('<p>', { name: 'a.html', contentType: 'application/octet-stream', private: 1 });
  await from.put('', { name: 'empty', contentType: 'multipart/form-data; boundary=x' });
  await from.put(randomBytes(1_500_000), { name: 'large', contentType: 'text/plain; charset="latin1"' });

  const parent = await folderWith();
  const folder = join(parent, 'deep/backup');
  expect(await exported(from, folder)).toMatchObject({ code: 0, files: 13, copied: 13, failed: 0 });
  expect(await readdir(parent, { recursive: true })).toHaveLength(13 + 4);

  expect(await run(to, ['put', folder])).toMatchObject({ code: 0, stderr: '' });
  const restored = await filesOf(to);
  expect(essence(restored)).toEqual(essence(await filesOf(from)));

  // By the manifest this time. Nothing has changed, so nothing gets a new version.
  expect((await run(to, ['put', join(folder, MANIFEST)])).lines).toHaveLength(13);
  expect(await filesOf(to)).toEqual(restored);
});

test('a second export copies what was changed or damaged, and deletes nothing', async () => {
  const node = await startNode();
  const [, replaced, damaged, deleted] = await Promise.all(
    [...'abcd'].map((name) => node.put(name, { name })),
  );
  const folder = await folderWith({ 'mine.txt': 'mine' });
  await exported(node, folder);
  await node.put('B', { fileGuid: replaced.fileGuid });
  await writeFile(join(folder, `files/c_${damaged.fileGuid}`), 'X');
  await node.api('DELETE', `/api/files/${deleted.fileGuid}`);

  expect((await run(node, ['export', '.'], { cwd: folder })).stdout).toBe(
    '. holds 3 files (3 bytes): 2 copied now.\n',
  );
  const contents = (await entriesOf(folder)).map(({ path }) => readFile(join(folder, path), 'utf8'));
  expect((await Promise.all(contents)).sort()).toEqual(['B', 'a', 'c']);
  expect(await readdir(folder, { recursive: true })).toHaveLength(4 + 3);
});

test('a file that is replaced or deleted between the list and its download is followed', async () => {
  const node = await startNode();
  const [replaced, deleted] = [await node.put('old'), await node.put('old')];
  let changes;
  const front = await inFrontOf(node, async ({ url }) => {
    if (!url.startsWith('/cache')) return;
    await (changes ??= Promise.all([
      node.put('new', { fileGuid: replaced.fileGuid }),
      node.api('DELETE', `/api/files/${deleted.fileGuid}`),
    ]));
  });
  const folder = await folderWith();
  expect(await exported(front, folder)).toMatchObject({ code: 0, files: 1 });
  expect(essence(await entriesOf(folder))).toEqual(essence(await filesOf(node)));
});

test.each([
  ['arrives with other bytes', (response) => beginDownload(response, 3).end('bad'), 'SHA-256'],
  ['meets a farm that has gone', (response) => response.destroy(), 'No answer'],
])('when a file %s, its last copy can still be put back', async (_, misbehave, message) => {
  const [node, other] = await Promise.all([startNode(), startNode()]);
  const [good, bad] = [await node.put('old'), await node.put('old')];
  const folder = await folderWith();
  await exported(node, folder);
  for (const { fileGuid } of [good, bad]) await node.put('new', { fileGuid });
  const front = await inFrontOf(
    node,
    ({ url }, response) => url.endsWith(`=${bad.fileGuid}`) && misbehave(response),
  );
  expect(await exported(front, folder)).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });

  expect(await run(other, ['put', folder])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('did not finish'),
  });
  expect([(await other.get(good.fileGuid)).text, (await other.get(bad.fileGuid)).text]).toEqual([
    'new',
    'old',
  ]);

  await exported(node, folder);
  expect(await run(other, ['put', folder])).toMatchObject({ code: 0 });
});

describe('putting back', () => {
  let node;
  let entry;
  beforeAll(async () => {
    node = await startNode();
    entry = { ...(await node.put('good')), path: 'copy' };
    await node.put('current', { fileGuid: entry.fileGuid });
  });
  const manifestOf = (changes) => JSON.stringify({ ...entry, ...changes });

  test.each([
    ['other bytes', {}, 'evil', "does not match the manifest's SHA-256"],
    ['a longer copy', {}, 'good and more', "does not have the manifest's size"],
    ['a missing copy', { path: 'gone' }, 'good', 'cannot be read: no such file'],
    [
      'a path that climbs',
      { path: 'a/../../copy' },
      'good',
      'Line 1 of blobfarm-manifest.jsonl is damaged: path',
    ],
    ['an absolute path', { path: '/copy' }, 'good', 'path must lie inside'],
    ['a privacy in quotes', { private: 'false' }, 'good', 'private must be a boolean'],
  ])('refuses %s, and the stored file stays', async (_, changes, copy, message) => {
    const cwd = await folderWith({ [MANIFEST]: manifestOf(changes), copy });
    expect(await run(node, ['put', '.'], { cwd })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(message),
    });
    expect((await node.get(entry.fileGuid)).text).toBe('current');
  });

  test('refuses a link out of the folder, and flags that contradict the manifest', async () => {
    const outside = await folderWith({ secret: 'good' });
    const cwd = await folderWith({ [MANIFEST]: manifestOf({}), copy: 'good' });
    expect((await run(node, ['put', '.', '--private'], { cwd })).stderr).toContain('as its manifest says');
    await rm(join(cwd, 'copy'));
    await symlink(join(outside, 'secret'), join(cwd, 'copy'));
    expect((await run(node, ['put', '.'], { cwd })).stderr).toContain('leads out');
    expect((await node.get(entry.fileGuid)).text).toBe('current');
  });

  test('takes a manifest that a Windows editor has saved', async () => {
    const cwd = await folderWith({ [MANIFEST]: `\ufeff${manifestOf({})}\r\n\r\n`, copy: 'good' });
    expect((await run(node, ['put', '.'], { cwd })).code).toBe(0);
    expect((await node.get(entry.fileGuid)).text).toBe('good');
  });
});
