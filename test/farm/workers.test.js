import { randomBytes } from 'node:crypto';
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, it } from 'vitest';
import { postgres } from '../support/databases.js';
import { untilPasses } from '../support/eventually.js';
import { runProgram, startNode } from '../support/node.js';
import { bytesWithMark, startGate } from './gate.js';
import { childrenOf, farmOf, filesOnDisk, stillRunning } from './helpers.js';

const MB = 1024 * 1024;
const FILLS = 'blobfarm_fills_total{outcome="cached"}';
const ANSWERS = 'blobfarm_response_seconds_count';

/** Each on a connection of its own, which the workers take in turn. */
const getMany = (node, fileGuid, count) =>
  Promise.all(Array.from({ length: count }, () => node.get(fileGuid)));
const workersOf = async (node) => (await farmOf(node)).nodes[0].workers;
const hitsOf = async (node) =>
  Object.values((await farmOf(node)).nodes[0].hits).reduce((sum, hits) => sum + hits);

async function killAndAwaitWorkers(node, count) {
  const killed = childrenOf(node).slice(0, count);
  for (const pid of killed) process.kill(pid, 'SIGKILL');
  await untilPasses(() => expect(childrenOf(node).filter((pid) => !killed.includes(pid))).toHaveLength(2));
  await untilPasses(async () => expect(await workersOf(node)).toBe(2));
}

describe('a node with two workers', () => {
  let node;
  beforeAll(async () => {
    node = await startNode({ workers: 2, cacheSize: '5MB', memoryCacheSize: '2MB', accessLog: true });
  });

  it('is one entry in the farm, with the memory limit shared out', async () => {
    expect((await farmOf(node)).nodes).toMatchObject([
      { name: node.name, workers: 2, memory: { limit: 2 * MB }, disk: { limit: 5 * MB } },
    ]);
  });

  it('reads a cold file from the database once, and sums what the workers served', async () => {
    const bytes = randomBytes(MB);
    const { fileGuid } = await node.put(bytes);
    for (const { body } of await getMany(node, fileGuid, 12)) expect(body.equals(bytes)).toBe(true);

    expect(await node.metric(FILLS)).toBe(1);
    expect(await node.metric('blobfarm_database_read_bytes_total')).toBe(MB);
    expect(await node.metric(ANSWERS)).toBe(12);
    expect(await hitsOf(node)).toBe(12);
    await untilPasses(() =>
      expect(new Set(node.logs().flatMap(({ tier, pid }) => (tier ? pid : []))).size).toBe(2),
    );
  });

  it('keeps one folder within one limit', async () => {
    for (let count = 0; count < 9; count++) await node.get((await node.put(randomBytes(MB))).fileGuid);
    const sizes = await Promise.all((await node.cached()).map((name) => stat(join(node.cacheFolder, name))));
    expect(sizes.reduce((sum, { size }) => sum + size, 0)).toBe(5 * MB);
    expect(await node.metric('blobfarm_evictions_total{tier="disk"}')).toBe(5);
  });

  it("clears every worker's memory", async () => {
    const { fileGuid } = await node.put('small');
    await untilPasses(async () => {
      await getMany(node, fileGuid, 4);
      expect(await node.metric('blobfarm_cache_files{tier="memory"}')).toBe(2);
    });
    await node.api('POST', '/api/cache/clear', { json: {} });
    expect(await node.metric('blobfarm_cache_files{tier="memory"}')).toBe(0);
    expect(await node.cached()).toEqual([]);
  });

  it.each([
    ['one', 1],
    ['every one', 2],
  ])('replaces %s that is killed, on the same port, and no counter falls', async (_name, count) => {
    const counters = async () => [await node.metric(ANSWERS), await node.metric(FILLS), await hitsOf(node)];
    await getMany(node, (await node.put('counted')).fileGuid, 4);
    const before = await counters();
    await killAndAwaitWorkers(node, count);
    expect(await counters()).toEqual(before);
    expect(await node.metric('blobfarm_cache_limit_bytes{tier="memory"}')).toBe(2 * MB);
  });

  it.each([1, 2])(
    'is not disturbed by a start with --workers %i on its port, which says why it ends',
    async (count) => {
      const { code, stderr } = await runProgram(['serve', `--port=${node.port}`, `--workers=${count}`]);
      expect(code).toBe(1);
      expect(stderr).toBe(
        `blobfarm: Cannot listen on 127.0.0.1:${node.port}: another program has that port. See --host and --port.\n`,
      );
      expect((await node.request('/readyz')).status).toBe(200);
    },
  );

  it('leaves no worker behind when it is killed', async () => {
    const workers = childrenOf(node);
    expect(workers).toHaveLength(2);
    await node.kill();
    await untilPasses(() => expect(stillRunning(workers)).toEqual([]));
  });
});

it('ends a worker quietly that writes to its primary before it learns that the primary has gone', async () => {
  const node = await startNode({ workers: 2 });
  const workers = childrenOf(node);
  const { fileGuid } = await node.put('bytes');
  await getMany(node, fileGuid, 4);
  // Warm hits are reported by a timer, which falls due while the workers are frozen.
  await getMany(node, fileGuid, 4);
  for (const pid of workers) process.kill(pid, 'SIGSTOP');
  await sleep(1500);
  await node.kill();
  for (const pid of workers) process.kill(pid, 'SIGCONT');

  await node.outputEnded;
  expect(node.output()).not.toContain('EPIPE');
});

it.skipIf(postgres.skip)('caches a file whose fill died with its worker', async () => {
  const gate = await startGate((await postgres.create()).address);
  const node = await startNode({ database: gate.address, workers: 2, chunkSize: '64KB', cacheSize: '6MB' });
  const bytes = bytesWithMark(5 * MB);
  const { fileGuid } = await node.put(bytes);
  const download = await node.open(fileGuid);
  await gate.reached;

  await killAndAwaitWorkers(node, 2);
  await expect(download.read()).rejects.toThrow();
  gate.open();

  const { body } = await node.get(fileGuid);
  expect(body.equals(bytes)).toBe(true);
  expect(await filesOnDisk(node)).toEqual([fileGuid]);
});
