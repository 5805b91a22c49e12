import { randomUUID } from 'node:crypto';
import { beforeAll, expect, test } from 'vitest';
import { formOf } from '../support/client.js';
import { startNode } from '../support/node.js';
import { begin, folderWith, inFrontOf, run, serve } from './commands.js';

let node;
beforeAll(async () => void (node = await startNode()));

test('an empty farm is no error, and puts nothing in a pipe', async () => {
  expect(await run(node, ['ls'])).toMatchObject({ code: 0, stdout: '', stderr: 'There are no files yet.\n' });
});

test('ls filters, sorts and limits', async () => {
  const large = await node.put(Buffer.alloc(2048), { name: 'Holiday 1.png', private: 1 });
  const small = await node.put('1', { name: 'holiday 2.txt' });
  await node.put('12', { name: 'work.png' });
  const time = ({ lastModifiedDate }) => `${lastModifiedDate.slice(0, 19)}Z`;
  expect((await run(node, ['ls', 'holiday'])).lines).toEqual([
    `${small.fileGuid}  1 byte  ${time(small)}  public   text/plain  holiday 2.txt`,
    `${large.fileGuid}    2 KB  ${time(large)}  private  image/png   Holiday 1.png`,
  ]);
  const flags = ['--type', 'image/*', '--sort', '-size', '--limit', '1', '--json'];
  expect((await run(node, ['ls', ...flags])).records).toEqual([large]);
  expect(await run(node, ['ls', '--sort', 'age'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('sort must be'),
  });
  expect(await run(node, ['ls', '--limit', '0'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('--limit must be'),
  });
});

test('ls and export go on past one page', async () => {
  const many = await startNode();
  await many.api('POST', '/api/files', formOf([...'abcde'].map((name) => ({ name, bytes: name }))));
  const front = await inFrontOf(many, (request) => {
    request.url = request.url.replace(/pageSize=(\d+)/, (_, size) => `pageSize=${Math.min(size, 2)}`);
  });
  const names = async (...flags) =>
    (await run(front, ['ls', '--sort', 'name', ...flags])).lines.map((line) => line.at(-1));
  expect(await names()).toEqual([...'abcde']);
  expect(await names('--limit', '3')).toEqual([...'abc']);
  expect((await run(front, ['export', await folderWith(), '--json'])).records).toMatchObject([{ files: 5 }]);
});

test('ls stops quietly when its reader has', async () => {
  const page = JSON.stringify({ files: [await node.put('x')], total: 1, next: 'more' });
  const { child, ended } = begin(await serve((_request, response) => response.end(page)), ['ls']);
  child.stdout.destroy();
  expect(await ended).toEqual({ code: 0, stderr: '' });
});

test('control characters never reach the terminal, and JSON still has the name', async () => {
  // An existing table can hold a name that no upload could have.
  const name = 'a\u001b[2J\u009b\u007f\n\u202eb';
  const page = { files: [{ ...(await node.put('x')), name }], total: 1, next: null };
  const table = await serve((_request, response) => response.end(JSON.stringify(page)));
  const [plain, json] = [await run(table, ['ls']), await run(table, ['ls', '--json'])];
  expect(plain.stdout).toContain(String.raw`a\u001b[2J\u009b\u007f\u000a\u202eb`);
  expect(json.stdout).toMatch(/^[ -~]+\n$/);
  expect(json.records[0].name).toBe(name);
});

test('rm deletes what exists, and says what does not unless forced', async () => {
  const [{ fileGuid }, missing] = [await node.put('x'), randomUUID()];
  expect((await run(node, ['rm', fileGuid, 'typo'])).stderr).toContain('"typo" is not a GUID');
  expect((await node.get(fileGuid)).status).toBe(200);

  expect(await run(node, ['rm', missing, fileGuid.toUpperCase()])).toMatchObject({
    code: 1,
    stdout: `Deleted ${fileGuid}.\n`,
    stderr: `blobfarm: There is no file with FileGuid ${missing}.\n`,
  });
  expect((await node.get(fileGuid)).status).toBe(404);
  expect(await run(node, ['rm', '-f', fileGuid, '--json'])).toMatchObject({
    code: 0,
    records: [{ fileGuid, deleted: false }],
  });
});

test('rm --force does not take a wrong URL for a file that is gone', async () => {
  const result = await run({ url: `${node.url}/wrong` }, ['rm', '--force', randomUUID()]);
  expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining("Check the URL's path") });
});
