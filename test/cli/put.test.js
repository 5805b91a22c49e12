import { randomBytes, randomUUID } from 'node:crypto';
import { appendFile, symlink, truncate } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { runProgram, startNode } from '../support/node.js';
import { begin, filesOf, folderWith, inFrontOf, run, serve } from './commands.js';

const MB = 1024 * 1024;

let node;
beforeAll(async () => void (node = await startNode({ maxUploadSize: '3MB' })));

const named = async (name) => (await filesOf(node)).filter((file) => file.name === name);

test('uploads files, and prints their FileGuids in the order given', async () => {
  const files = { 'large.bin': randomBytes(2 * MB + 1), "résumé 日本語 (1)'s & 100%.txt": 'text', empty: '' };
  const { code, lines, stderr } = await run(node, ['put', ...Object.keys(files)], {
    cwd: await folderWith(files),
  });
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(lines.map((line) => line.slice(38))).toEqual(Object.keys(files));
  for (const [index, [name, content]] of Object.entries(files).entries()) {
    const [{ fileGuid }] = await named(name);
    expect(lines[index]).toBe(`${fileGuid}  ${name}`);
    expect((await node.get(fileGuid)).body.equals(Buffer.from(content))).toBe(true);
  }
});

test('uploads a whole folder, and says what it skips', async () => {
  const cwd = await folderWith({ 'site/a.css': 'a', 'site/deep/manifest.json': '{}', 'site/.env': 'secret' });
  await symlink('a.css', join(cwd, 'site/link.css'));
  await symlink('.', join(cwd, 'site/loop'));
  const { code, records, stderr } = await run(node, ['put', 'site', '--json', '--private'], { cwd });
  expect(code).toBe(0);
  expect(records).toMatchObject([
    { path: 'site/a.css', name: 'a.css', contentType: 'text/css', private: true },
    { path: 'site/deep/manifest.json', name: 'manifest.json' },
    { path: 'site/link.css', size: 1 },
  ]);
  expect(stderr).toBe('Skipping 2 paths, hidden or not plain files: site/.env, site/loop\n');
});

test('reads standard input, and replaces a file without changing what it was not told to', async () => {
  const fileGuid = randomUUID();
  const put = async (input, ...flags) =>
    (await run(node, ['put', '-', '--json', '--file-guid', `{${fileGuid}}`, ...flags], { input })).records[0];
  const exact = 'application/octet-stream';
  expect(await put('one', '--name', 'a.html', '--type', exact, '--private')).toMatchObject({
    fileGuid,
    contentType: exact,
  });
  expect(await put('two')).toMatchObject({ name: 'a.html', private: true });
  expect(await put('three', '--public')).toMatchObject({ private: false });
  expect((await node.get(fileGuid)).text).toBe('three');
});

test.each([
  [['a', 'missing'], 'Cannot read missing: no such file or directory.'],
  [['a', 'b', '--name', 'x'], 'for one file, but there are 2'],
  [['.', '--file-guid', '3f2504e0-4f89-41d3-9a0c-0305e82c3301'], 'for one file, but there are 2'],
  [['a', '--file-guid', 'x'], 'FileGuid "x" is not a GUID'],
  [['a', '--type', 'png'], 'is not a media type'],
  [['a', '--private', '--public'], 'cannot be used with'],
  [['-', '-'], 'only once'],
])('put %j uploads nothing', async (parameters, message) => {
  const { code, stderr } = await run(node, ['put', ...parameters], {
    cwd: await folderWith({ a: 'a', b: 'b' }),
  });
  expect(code).toBe(1);
  expect(stderr).toContain(message);
  expect(await named('a')).toEqual([]);
});

test('a file that is too large is reported in words, and the others are stored', async () => {
  const cwd = await folderWith({ huge: '', small: 'small' });
  await truncate(join(cwd, 'huge'), 5000 * MB);
  const { code, lines, stderr } = await run(node, ['put', 'huge', 'small'], { cwd });
  expect(stderr).toBe('blobfarm: huge: An upload may hold at most 3145728 bytes (3 MB).\n');
  expect({ code, lines }).toEqual({ code: 1, lines: [expect.stringMatching(/ small$/)] });
});

test('a refusal in mid-upload ends the command, though its input never ends', async () => {
  const { child, ended } = begin(node, ['put', '-', '--name', 'endless']);
  child.stdin.write(Buffer.alloc(20 * MB));
  expect(await ended).toEqual({
    code: 1,
    stderr: expect.stringContaining('standard input: An upload may hold at most'),
  });
  expect(await named('endless')).toEqual([]);
});

test('a wrong token is reported once, however many files there are', async () => {
  const cwd = await folderWith(Object.fromEntries([...'abcdefghij'].map((name) => [name, Buffer.alloc(MB)])));
  const { code, stderr } = await runProgram(['put', '.', '--url', node.url, '--token', 'wrong'], { cwd });
  expect(stderr).toBe(
    `blobfarm: The farm at ${node.url} has another token. Give it with --token or BLOBFARM_TOKEN. A node that made its own keeps it in data/blobfarm.token.\n`,
  );
  expect(code).toBe(1);
});

test("a proxy's own 413 in mid-upload is reported in words", async () => {
  const proxy = await serve((request, response) =>
    request.once('data', () => response.writeHead(413).end('<html>')),
  );
  const { code, stderr } = await run(proxy, ['put', '-'], { input: Buffer.alloc(20 * MB) });
  expect(stderr).toContain('a proxy in front of the node takes no upload of this size');
  expect(code).toBe(1);
});

test.each([
  ['grows', (path) => appendFile(path, 'more')],
  ['shrinks', (path) => truncate(path, 1)],
])('a file that %s after it was measured is not stored', async (name, change) => {
  const first = ['1', '2', '3', '4'];
  const cwd = await folderWith(Object.fromEntries([...first, name].map((path) => [path, 'abc'])));
  // The fifth file is opened only when one of the first four is done.
  let changed;
  const front = await inFrontOf(node, async (request, response) => {
    await (changed ??= change(join(cwd, name)));
    return !request.url.includes(name) && response.end('{"fileGuid":""}');
  });
  const { code, stderr } = await run(front, ['put', '.'], { cwd });
  expect(stderr).toBe(`blobfarm: ${name}: Its size changed while it was read, so it was not stored.\n`);
  expect(code).toBe(1);
  expect(await named(name)).toEqual([]);
});

test('a closed pipe does not stop the uploads', async () => {
  const cwd = await folderWith(Object.fromEntries([...'abcdefghij'].map((name) => [`${name}/piped`, name])));
  const { child, ended } = begin(node, ['put', '.'], cwd);
  child.stdout.destroy();
  expect(await ended).toEqual({ code: 0, stderr: '' });
  expect(await named('piped')).toHaveLength(10);
});
