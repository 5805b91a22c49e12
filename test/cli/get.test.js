import { execFileSync } from 'node:child_process';
import { randomBytes, randomUUID } from 'node:crypto';
import { chmod, lstat, readdir, readFile, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { eventually } from '../support/eventually.js';
import { runProgram, startNode } from '../support/node.js';
import { begin, beginDownload, folderWith, run, serve } from './commands.js';

const BYTES = randomBytes(3 * 1024 * 1024);

let node;
let file;
let large;
beforeAll(async () => {
  node = await startNode();
  file = await node.put('new', { name: 'résumé 日本語.txt' });
  large = await node.put(BYTES, { name: 'large.bin', private: 1 });
});

test('saves files under their own names, in a folder that it makes', async () => {
  const cwd = await folderWith();
  const { code, records } = await run(node, ['get', file.fileGuid, large.fileGuid, '-o', 'out/', '--json'], {
    cwd,
  });
  expect(code).toBe(0);
  expect(records).toEqual(
    [file, large].map(({ fileGuid, name, size, sha256 }) => ({
      fileGuid,
      path: `out/${name}`,
      size,
      sha256,
    })),
  );
  expect(await readdir(join(cwd, 'out'))).toEqual(['large.bin', file.name]);
  expect((await readFile(join(cwd, 'out/large.bin'))).equals(BYTES)).toBe(true);
});

test('only a private file needs the token', async () => {
  const get = ({ fileGuid }) => runProgram(['get', fileGuid, '-o', '-', '--url', node.url]);
  expect(await get(file)).toMatchObject({ code: 0, stdout: 'new' });
  expect(await get(large)).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining('If it is private'),
  });
  expect((await run(node, ['get', large.fileGuid, '-o', '-'])).bytes.equals(BYTES)).toBe(true);
});

test('overwrites only when told to, and then keeps the permissions', async () => {
  const cwd = await folderWith({ [file.name]: 'old', chosen: 'old' });
  const content = (name) => readFile(join(cwd, name), 'utf8');
  const refused = await run(node, ['get', file.fileGuid], { cwd });
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('exists already') });
  expect(await content(file.name)).toBe('old');

  await chmod(join(cwd, 'chosen'), 0o600);
  await run(node, ['get', file.fileGuid, '--force'], { cwd });
  await run(node, ['get', file.fileGuid, '-o', 'chosen'], { cwd });
  expect([await content(file.name), await content('chosen')]).toEqual(['new', 'new']);
  expect((await lstat(join(cwd, 'chosen'))).mode & 0o777).toBe(0o600);
});

test('of two files with one name, the second does not replace the first', async () => {
  const twins = [await node.put('1', { name: 'twin' }), await node.put('2', { name: 'twin' })];
  const cwd = await folderWith();
  const { code, records } = await run(node, ['get', ...twins.map((twin) => twin.fileGuid), '--json'], {
    cwd,
  });
  expect({ code, saved: records.length }).toEqual({ code: 1, saved: 1 });
  expect(await readFile(join(cwd, 'twin'), 'utf8')).toBe(
    records[0].fileGuid === twins[0].fileGuid ? '1' : '2',
  );
  expect(await readdir(cwd)).toEqual(['twin']);
});

test('a name cannot leave the folder or hide in it', async () => {
  const records = await Promise.all(['../../up', '.npmrc', '..'].map((name) => node.put('x', { name })));
  const cwd = await folderWith();
  await run(node, ['get', ...records.map(({ fileGuid }) => fileGuid)], { cwd });
  expect(await readdir(cwd)).toEqual(['_._.._up', '__', '_npmrc']);
});

test('writes through a link or a named pipe, and leaves it in place', async () => {
  const cwd = await folderWith({ target: 'old' });
  await symlink('target', join(cwd, 'link'));
  execFileSync('mkfifo', ['pipe'], { cwd });
  const [piped] = await Promise.all([
    readFile(join(cwd, 'pipe'), 'utf8'),
    ...['link', 'pipe'].map((output) => run(node, ['get', file.fileGuid, '-o', output], { cwd })),
  ]);
  expect([piped, await readFile(join(cwd, 'target'), 'utf8')]).toEqual(['new', 'new']);
  expect((await lstat(join(cwd, 'pipe'))).isFIFO()).toBe(true);
});

test.each([['old.txt'], ['new.txt'], ['-']])(
  'a download to %s that is cut off fails and changes nothing',
  async (output) => {
    const cutter = await serve((_request, response) =>
      beginDownload(response, 10).write('half', () => response.destroy()),
    );
    const cwd = await folderWith({ 'old.txt': 'old' });
    const { code, stderr } = await run(cutter, ['get', randomUUID(), '-o', output], { cwd });
    expect(stderr).toMatch(/^blobfarm: The download was cut off after [04] of 10 bytes/);
    expect(code).toBe(1);
    expect(await readdir(cwd)).toEqual(['old.txt']);
    expect(await readFile(join(cwd, 'old.txt'), 'utf8')).toBe('old');
  },
);

test('Ctrl-C leaves nothing behind', async () => {
  const slow = await serve((_request, response) => beginDownload(response, 10).write('half'));
  const cwd = await folderWith();
  const { child, ended } = begin(slow, ['get', randomUUID()], cwd);
  await eventually(() => readdir(cwd)).toEqual([expect.stringMatching(/\.part$/)]);
  child.kill('SIGINT');
  expect((await ended).code).toBe(130);
  expect(await readdir(cwd)).toEqual([]);
});

test('a closed pipe is no error', async () => {
  const { child, ended } = begin(node, ['get', large.fileGuid, '-o', '-']);
  child.stdout.once('data', () => child.stdout.destroy());
  expect(await ended).toEqual({ code: 0, stderr: '' });
});

test.each([
  [['-o', 'missing/a'], 'Cannot write missing/a: no such file or directory.'],
  [['3f2504e0-4f89-41d3-9a0c-0305e82c3301', '-o', 'one'], 'must be a folder'],
  [['-o', '-', '--json'], '--json'],
])('get GUID %j is refused in words', async (parameters, message) => {
  const result = await run(node, ['get', file.fileGuid, ...parameters]);
  expect(result).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining(message) });
});
