// The token file, the variables and an export's manifest, after editors and platforms have been at them.
import { readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { clientOf } from '../support/client.js';
import { runProgram, startNode } from '../support/node.js';
import { filesOf, folderWith, run } from './commands.js';

const MANIFEST = 'blobfarm-manifest.jsonl';
const utf16 = (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');

describe('the token file', () => {
  test('is read in UTF-16, by a node and by a command', async () => {
    const cwd = await folderWith({ 'data/blobfarm.token': utf16('from-powershell\n') });
    const node = await startNode({ token: undefined, database: undefined }, { cwd });
    expect((await clientOf(node.url, 'from-powershell').api('GET', '/api/files')).status).toBe(200);
    expect(await runProgram(['ls', '--url', node.url], { cwd })).toMatchObject({ code: 0 });
  });

  test.each([
    ['serve', '--port=0'],
    ['ls', '--url=127.0.0.1:1'],
  ])('with two lines stops %s with the cause', async (...words) => {
    const cwd = await folderWith({ 'data/blobfarm.token': 'secret-one\nsecret-two\n' });
    const { code, stderr } = await runProgram(words, { cwd });
    expect([code, stderr]).toEqual([1, expect.stringMatching(/^.*blobfarm\.token has several lines.*\n$/)]);
    expect(stderr).not.toContain('secret');
  });
});

test("a node starts despite Kubernetes' variables, and names those that it ignores", async () => {
  const env = {
    BLOBFARM_S3_PORT: 'tcp://127.0.0.2:9000',
    BLOBFARM_PORT: 'tcp://[::1]:8080',
    BLOBFARM_SERVICE_HOST: '127.0.0.2',
    BLOBFARM_PORT_8080_TCP_PORT: '8080',
    BLOBFARM_CACHESIZE: '1GB',
  };
  const node = await startNode({}, { env });
  expect(node.s3Url).toBeUndefined();
  expect(node.logs().filter(({ variable }) => variable)).toMatchObject([
    { variable: 'BLOBFARM_PORT', msg: expect.stringContaining('Kubernetes') },
    { variable: 'BLOBFARM_S3_PORT' },
    { variable: 'BLOBFARM_CACHESIZE', msg: expect.stringContaining('Did you mean BLOBFARM_CACHE_SIZE?') },
  ]);
});

describe("an export's manifest", () => {
  let from, to, file;
  beforeAll(async () => {
    [from, to] = await Promise.all([startNode(), startNode()]);
    file = await from.put('secret', { name: 'Café.txt', private: 1 });
  });

  async function exported() {
    await to.api('DELETE', `/api/files/${file.fileGuid}`);
    const parent = await folderWith();
    const folder = join(parent, 'backup');
    await run(from, ['export', folder]);
    return { parent, folder, manifest: join(folder, MANIFEST) };
  }
  const expectItBack = async () =>
    expect(await filesOf(to)).toMatchObject([{ fileGuid: file.fileGuid, name: 'Café.txt', private: true }]);

  test.each([
    ['UTF-16', utf16],
    ['Windows-1252', (text) => Buffer.from(text, 'latin1')],
  ])('is read in %s, by put and by the next export', async (_, encode) => {
    const { folder, manifest } = await exported();
    const original = await readFile(manifest, 'utf8');
    await writeFile(manifest, encode(original));
    expect(await run(to, ['put', folder])).toMatchObject({ code: 0 });
    await expectItBack();
    expect((await run(from, ['export', folder, '--json'])).records).toMatchObject([{ files: 1, copied: 0 }]);
    expect(await readFile(manifest, 'utf8')).toBe(original);
  });

  test('is noticed under another name or in a folder below, and nothing is published', async () => {
    const { parent, folder, manifest } = await exported();
    expect(await run(to, ['put', parent])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(`name its folder, ${folder}`),
    });
    const renamed = join(folder, 'list (1).txt');
    await rename(manifest, renamed);
    for (const path of [folder, renamed])
      expect(await run(to, ['put', path])).toMatchObject({
        code: 1,
        stderr: expect.stringContaining(`rename it to ${MANIFEST}`),
      });
    expect(await filesOf(to)).toEqual([]);

    const { records } = await run(to, ['put', renamed, '--private', '--json']);
    expect(records).toMatchObject([{ name: 'list (1).txt', private: true }]);
    await to.api('DELETE', `/api/files/${records[0].fileGuid}`);
  });

  test('and its files, as a shell expands backup/*, go back once', async () => {
    const { folder, manifest } = await exported();
    expect(await run(to, ['put', manifest, join(folder, 'files')])).toMatchObject({ code: 0 });
    await expectItBack();
  });

  test('is not seen in other JSON, such as a list of records', async () => {
    const folder = await folderWith({
      'a.jsonl': (await run(from, ['ls', '--json'])).stdout,
      'b.json': '{"settings":{}}',
    });
    expect((await run(from, ['put', folder])).lines).toHaveLength(2);
  });
});
