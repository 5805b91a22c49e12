// Runs in a folder where the package is installed, and knows nothing of the checkout.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { createBlobfarm } from 'blobfarm';

const CONTENT = '<svg xmlns="http://www.w3.org/2000/svg" width="8" height="8"/>';

// With --no, npx fetches nothing by that name if the package's own command is missing.
const NPX = ['--no', '--', 'blobfarm'];
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('BLOBFARM_')));

async function withNode(use) {
  const npx = spawn('npx', [...NPX, 'serve', '--port=0', '--drain-delay=0'], {
    env,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const closed = once(npx, 'close');
  for await (const line of createInterface({ input: npx.stdout })) {
    if (!line.includes('"Listening."')) continue;
    const { url, pid } = JSON.parse(line);
    try {
      return await use(url);
    } finally {
      npx.stdout.resume();
      process.kill(pid, 'SIGTERM');
      await closed;
    }
  }
  assert.fail('The node did not start.');
}

async function download(url, headers) {
  const response = await fetch(url, { headers });
  assert.equal(await response.text(), response.status === 304 ? '' : CONTENT);
  return {
    tier: response.headers.get('cache-status').split('detail=')[1],
    etag: response.headers.get('etag'),
  };
}

async function loadConsole(url) {
  const token = readFileSync('data/blobfarm.token', 'utf8').trim();
  const page = await (await fetch(url, { headers: { authorization: `Bearer ${token}` } })).text();
  assert.match(page, /square\.svg/);
  const assets = page.match(/\/console\/assets\/[\w.-]+/g);
  assert.ok(['.js', '.css'].every((ending) => assets.some((path) => path.endsWith(ending))));
  for (const path of [...assets, '/openapi.json']) {
    const response = await fetch(url + path);
    assert.equal(response.status, 200, path);
    await response.arrayBuffer();
  }
}

const shipped = readdirSync('node_modules/blobfarm').filter(
  (name) => !/^(README\.md|node_modules)$/.test(name),
);
assert.deepEqual(shipped.sort(), ['LICENSE', 'dist', 'package.json', 'public', 'sql']);

writeFileSync('square.svg', CONTENT);
const record = await withNode(async (url) => {
  const stored = JSON.parse(
    execFileSync('npx', [...NPX, 'put', 'square.svg', '--json', '--url', url], { env }),
  );
  const cold = await download(url + stored.url);
  const warm = await download(url + stored.url);
  const kept = await download(url + stored.url, { 'if-none-match': cold.etag });
  assert.deepEqual([cold.tier, warm.tier, kept.tier], ['database', 'memory', 'client']);
  await loadConsole(url);
  return stored;
});
await withNode(async (url) => assert.equal((await download(url + record.url)).tier, 'disk'));

const files = await createBlobfarm();
assert.equal((await files.info(record.fileGuid)).sha256, record.sha256);
await files.close();
