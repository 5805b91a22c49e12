import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readdir, stat } from 'node:fs/promises';
import { connect } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { postgres } from '../support/databases.js';
import { eventually, untilPasses } from '../support/eventually.js';
import { runProgram, startNode, TOKEN } from '../support/node.js';
import { bytesWithMark, startGate } from './gate.js';
import { childrenOf, farmOf, filesOnDisk, processes, stillRunning } from './helpers.js';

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

async function startTwoWorkers() {
  const node = await startNode({ workers: 2, cacheSize: '5MB', memoryCacheSize: '2MB', accessLog: true });
  onTestFinished(() => node.kill());
  return node;
}

/** Asks until each worker has answered, and gives the answers. Which worker takes a connection is up to the cluster. */
async function getFromEach(node, fileGuid) {
  const logged = () => node.logs().filter(({ url, tier }) => tier && url.includes(fileGuid));
  const answers = [];
  while (new Set(logged().map(({ pid }) => pid)).size < 2) {
    answers.push(...(await getMany(node, fileGuid, 6)));
    await eventually(logged).toHaveLength(answers.length);
  }
  return answers;
}

describe('a node with two workers', () => {
  it('is one entry in the farm, reads a cold file once, and sums what the workers served', async () => {
    const node = await startTwoWorkers();
    expect((await farmOf(node)).nodes).toMatchObject([
      { name: node.name, workers: 2, memory: { limit: 2 * MB }, disk: { limit: 5 * MB } },
    ]);
    const bytes = randomBytes(MB);
    const answers = await getFromEach(node, (await node.put(bytes)).fileGuid);
    for (const { body } of answers) expect(body.equals(bytes)).toBe(true);

    expect(await node.metric(FILLS)).toBe(1);
    expect(await node.metric('blobfarm_database_read_bytes_total')).toBe(MB);
    expect([await node.metric(ANSWERS), await hitsOf(node)]).toEqual([answers.length, answers.length]);
  });

  it("keeps one folder within one limit, and clears it and every worker's memory", async () => {
    const node = await startTwoWorkers();
    for (let count = 0; count < 10; count++) await node.get((await node.put(randomBytes(MB))).fileGuid);
    const sizes = await Promise.all((await node.cached()).map((name) => stat(join(node.cacheFolder, name))));
    expect(sizes.reduce((sum, { size }) => sum + size, 0)).toBe(5 * MB);
    expect(await node.metric('blobfarm_evictions_total{tier="disk"}')).toBe(5);

    await getFromEach(node, (await node.put('small')).fileGuid);
    expect(await node.metric('blobfarm_cache_files{tier="memory"}')).toBe(2);
    const onDisk = (await node.cached()).length;
    expect((await node.api('POST', '/api/cache/clear', { json: {} })).json.evicted).toBe(onDisk);
    expect(await node.metric('blobfarm_cache_files{tier="memory"}')).toBe(0);
    expect(await node.cached()).toEqual([]);
  });

  it.each([
    ['one', 1],
    ['every one', 2],
  ])('replaces %s that is killed, on the same port, and no counter falls', async (_name, count) => {
    const node = await startTwoWorkers();
    const counters = async () => [await node.metric(ANSWERS), await node.metric(FILLS), await hitsOf(node)];
    await getFromEach(node, (await node.put('counted')).fileGuid);
    const before = await counters();
    await killAndAwaitWorkers(node, count);
    expect(await counters()).toEqual(before);
    expect(await node.metric('blobfarm_cache_limit_bytes{tier="memory"}')).toBe(2 * MB);
  });

  it('is not disturbed by another start on its port, which says why it ends', async () => {
    const node = await startTwoWorkers();
    for (const count of [1, 2]) {
      const { code, stderr } = await runProgram(['serve', `--port=${node.port}`, `--workers=${count}`]);
      expect(code).toBe(1);
      expect(stderr).toBe(
        `blobfarm: Cannot listen on 127.0.0.1:${node.port}: another program has that port. See --host and --port.\n`,
      );
      expect((await node.request('/readyz')).status).toBe(200);
    }
  });

  it('leaves no worker behind when it is killed', async () => {
    const node = await startTwoWorkers();
    const workers = childrenOf(node);
    expect(workers).toHaveLength(2);
    await node.kill();
    await untilPasses(() => expect(stillRunning(workers)).toEqual([]));
  });

  it('ends a worker quietly that writes to its primary before it learns that the primary has gone', async () => {
    const node = await startTwoWorkers();
    const workers = childrenOf(node);
    const socket = connect(node.port, '127.0.0.1').on('error', () => {});
    const ask = (path) =>
      new Promise((sent) =>
        socket.write(`GET ${path} HTTP/1.1\r\nHost: a\r\nAuthorization: Bearer ${TOKEN}\r\n\r\n`, sent),
      );
    await ask('/healthz');
    await once(socket, 'data');

    for (const pid of workers) process.kill(pid, 'SIGSTOP');
    await eventually(() =>
      processes().filter(({ pid, state }) => workers.includes(pid) && state.startsWith('T')),
    ).toHaveLength(2);
    // Only the primary can answer this, and the worker finds it waiting ahead of the news that the primary has died.
    await ask('/metrics');
    await node.kill();
    for (const pid of workers) process.kill(pid, 'SIGCONT');

    await node.outputEnded;
    expect(node.output()).not.toContain('EPIPE');
  });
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

it.skipIf(process.platform !== 'linux')(
  'closes a connection that was on its way to a worker that dies, and keeps no descriptor',
  async () => {
    const node = await startTwoWorkers();
    const descriptors = async () => (await readdir(`/proc/${node.pid}/fd`)).length;
    const atRest = await descriptors();
    for (let round = 0; round < 2; round++) {
      process.kill(childrenOf(node)[0], 'SIGSTOP');
      const outcomes = [];
      const asking = Array.from({ length: 6 }, () =>
        node
          .request('/healthz')
          .then(
            ({ status }) => status,
            ({ code }) => code,
          )
          .then((outcome) => outcomes.push(outcome)),
      );
      await eventually(() => outcomes).toEqual(Array(5).fill(200));
      await killAndAwaitWorkers(node, 1);
      await Promise.all(asking);
      expect(outcomes.at(-1)).toBe('ECONNRESET');
    }
    await eventually(descriptors).toBeLessThanOrEqual(atRest);
  },
);
