import { beforeAll, expect, test, vi } from 'vitest';
import { eventually } from '../support/eventually.js';
import { startNode } from '../support/node.js';
import { inFrontOf, run } from './commands.js';

const PATIENT = { timeout: 30_000 };

let one;
let two;
beforeAll(async () => {
  one = await startNode({ nodeName: 'one' });
  two = await startNode({ nodeName: 'two', database: one.database, memoryCacheSize: '0' });
  await vi.waitUntil(async () => (await one.api('GET', '/api/farm')).json.nodes.length === 2, PATIENT);
});

test('status shows every node, with its cache and its answers by tier', async () => {
  const { fileGuid } = await one.put(Buffer.alloc(2048));
  for (let count = 0; count < 3; count++) await one.get(fileGuid);
  const { code, lines } = await run(one, ['status']);
  expect(code).toBe(0);
  expect(lines).toEqual([
    expect.stringMatching(/^NODE +HEALTH .* CLIENT +MEMORY +DISK +DATABASE$/),
    expect.stringMatching(/^one +up \d+[sm] +[\d.]+ +[\d.]+ KB of 128 MB +2 KB of 10 GB +0 +2 +0 +1$/),
    expect.stringMatching(/^two +up .* off /),
    '2 of 2 nodes up.',
  ]);
  const { records } = await run(one, ['status', '--json']);
  expect(records).toMatchObject([{ scope: 'farm', nodes: [{ name: 'one' }, { name: 'two' }] }]);
});

test("status says how long a node has been down, by the farm's clock", async () => {
  const report = (await one.api('GET', '/api/farm')).json;
  report.nodes[0].lastSeenDate = '2001-01-01T03:00:00Z';
  Object.assign(report.nodes[1], { health: 'down', lastSeenDate: '2001-01-01T00:00:00Z' });
  const { stdout } = await run(await inFrontOf(one, (_, response) => response.end(JSON.stringify(report))), [
    'status',
  ]);
  expect(stdout).toMatch(/two +down 3h [^]*1 of 2 nodes up/);
});

test('cache clear drops on another node just the copies that it was told to', async () => {
  const files = await Promise.all(['a.png', 'b.txt', 'c.txt'].map((name) => one.put('x', { name })));
  for (const { fileGuid } of files) await two.get(fileGuid);
  const cached = async () => {
    const copies = (await two.cached()).join();
    return files.filter(({ fileGuid }) => copies.includes(fileGuid)).map(({ name }) => name);
  };
  const clear = (...flags) => run(one, ['cache', 'clear', ...flags]);

  expect(await clear('--before', '2001-01-01')).toMatchObject({
    code: 0,
    stdout: 'No file matches, so there was nothing to clear.\n',
  });
  expect((await clear('--type', 'image/*')).stdout).toMatch(/^one had no copies to clear\. Any other nodes/);
  await eventually(cached).toEqual(['b.txt', 'c.txt']);
  await one.get(files[1].fileGuid);
  expect((await clear('--file-guid', files[1].fileGuid)).stdout).toMatch(/^Cleared 1 file on one\./);
  await eventually(cached).toEqual(['c.txt']);
  expect((await clear('--json')).records).toMatchObject([{ scope: 'farm', node: 'one', matched: true }]);
  await eventually(cached).toEqual([]);
});

test.each([
  ['--before', 'yesterday'],
  ['--file-guid', ''],
  ['--type', ''],
])('cache clear %s "%s" is refused, not taken for everything', async (flag, value) => {
  expect(await run(one, ['cache', 'clear', flag, value])).toMatchObject({ code: 1, stdout: '' });
});
