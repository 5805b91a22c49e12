import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { open, readFile, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { clientOf } from '../support/client.js';
import { eventually } from '../support/eventually.js';
import { PROGRAM, runProgram, startNode, temporaryFolder, TOKEN } from '../support/node.js';
import { freePort } from '../support/postgres-server.js';

const DEFAULTS = { token: undefined, database: undefined, cacheFolder: undefined };

it('needs no set-up: it makes its database and one token, which only its owner can read', async () => {
  const cwd = await temporaryFolder();
  const nodes = await Promise.all([startNode(DEFAULTS, { cwd }), startNode(DEFAULTS, { cwd })]);
  const path = join(cwd, 'data', 'blobfarm.token');
  const token = (await readFile(path, 'utf8')).trim();
  if (process.platform !== 'win32') expect((await stat(path)).mode & 0o777).toBe(0o600);
  for (const node of nodes) {
    await expect.poll(node.output).toContain(`${node.url}/sign-in?token=${token}`);
    await expect.poll(node.output).toContain(`curl -H "Authorization: Bearer ${token}"`);
    expect((await clientOf(node.url, token).api('GET', '/api/files')).status).toBe(200);
  }
});

it('reads variables, lets flags overrule them, and never prints a token that it was given', async () => {
  const env = {
    BLOBFARM_TOKEN: 'first-secret, second-secret',
    BLOBFARM_NODE_NAME: 'overruled',
    BLOBFARM_CACHE_SIZE: '1.5 GiB',
    BLOBFARM_TABLE: '',
  };
  const node = await startNode({ token: undefined, nodeName: 'flag' }, { env });
  const { json } = await clientOf(node.url, 'second-secret').api('GET', '/api/farm');
  expect(json.nodes).toMatchObject([{ name: 'flag', disk: { limit: 1.5 * 1024 ** 3 } }]);
  await node.stop();
  expect(node.output()).not.toContain('secret');
});

it.each([
  [['--cache-size', 'lots'], {}, /--cache-size must be a size such as .*; not "lots"/],
  [['--port', '70000'], {}, /--port must be a whole number from 0 to 65535/],
  [['--chunk-size', '0'], {}, /--chunk-size must be .* to 16 MB/],
  [['--max-stale', '5'], {}, /--max-stale must be a duration with its unit/],
  [['--cors-origin', 'example.com'], {}, /--cors-origin must be an origin/],
  [['--clear-schedule', 'nightly'], {}, /--clear-schedule must be a cron expression/],
  [['--columns', 'content=Data'], {}, /--columns has no effect without --table/],
  [['--token', 'two words'], {}, /--token must be [^"]*$/],
  [['--token', ''], {}, /--token must be/],
  [['--cache-foldr', 'x'], {}, /Did you mean --cache-folder/],
  [[], { BLOBFARM_WORKERS: 'many' }, /BLOBFARM_WORKERS \(--workers\) must be/],
])('stops at once on %j %j', async (flags, env, message) => {
  const { code, stderr } = await runProgram(['serve', '--port=0', ...flags], { env });
  expect([code, stderr]).toEqual([1, expect.stringMatching(message)]);
});

it('says so when its port is taken or a file stands where its folder should', async () => {
  const node = await startNode();
  expect((await runProgram(['serve', `--port=${node.port}`])).stderr).toMatch(
    /^blobfarm: .*another program has that port.*\n$/,
  );
  await writeFile(join(node.folder, 'file'), '');
  const { stderr } = await runProgram(['serve', '--port=0', `--cache-folder=${join(node.folder, 'file')}`]);
  expect(stderr).toMatch(/^blobfarm: --cache-folder must be a folder.*\n$/);
});

it('keeps an acknowledged upload through kill -9, and reads it with another chunk size', async () => {
  const node = await startNode({ token: TOKEN, chunkSize: '1000' });
  const bytes = randomBytes(10_500);
  const { fileGuid } = await node.put(bytes);
  await node.kill();
  const restarted = await node.restart({ chunkSize: '4KB' });
  expect((await restarted.get(fileGuid, { range: 'bytes=9000-' })).body).toEqual(bytes.subarray(9000));
});

it.each([
  ['the disk', {}],
  ['memory', { memoryCacheSize: '1GB' }],
])('lets a slow download from %s finish after SIGTERM, and then exits cleanly', async (source, settings) => {
  const node = await startNode(settings);
  const bytes = randomBytes(source === 'memory' ? 4 << 20 : 20 << 20);
  const { fileGuid } = await node.put(bytes);
  await node.get(fileGuid);
  const download = await node.open(fileGuid);
  const stopped = node.stop();
  await expect
    .poll(() => node.request('/healthz').catch(({ code }) => code), { timeout: 20_000 })
    .toBe('ECONNREFUSED');
  expect((await download.read()).body.equals(bytes)).toBe(true);
  expect(await stopped).toBe(0);
});

it.skipIf(!existsSync('/dev/full'))('keeps serving when its log cannot be written', async () => {
  const port = await freePort();
  const log = await open('/dev/full', 'w');
  const flags = ['serve', `--port=${port}`, `--token=${TOKEN}`, '--access-log'];
  const child = spawn(process.execPath, [PROGRAM, ...flags], {
    cwd: await temporaryFolder(),
    stdio: ['ignore', log.fd, 'inherit'],
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  await log.close();
  const node = clientOf(`http://127.0.0.1:${port}`, TOKEN);
  await eventually(() => node.request('/readyz').catch(() => undefined)).toBeDefined();
  expect((await node.get((await node.put('kept')).fileGuid)).text).toBe('kept');
});

it('shows a file that it has made again at once, even under --max-stale', async () => {
  const node = await startNode({ maxStale: '1h' });
  const other = await startNode({ database: node.database });
  const { fileGuid } = await node.put('deleted');
  await node.get(fileGuid);
  await other.api('DELETE', `/api/files/${fileGuid}`);
  await node.put('made again', { fileGuid });
  expect((await node.get(fileGuid)).text).toBe('made again');
});
