// Three real nodes on PostgreSQL behind HAProxy, and a way to do them harm while a probe reads and replaces.
import { randomBytes } from 'node:crypto';
import { afterAll, beforeAll, expect } from 'vitest';
import { Probe } from '../../src/cli/probe/probe.ts';
import { startGate } from '../farm/gate.js';
import { postgres, startPostgres } from '../support/databases.js';
import { untilPasses } from '../support/eventually.js';
import { haproxy, startBalancer } from '../support/haproxy.js';
import { startNode, TOKEN } from '../support/node.js';

export const CONCURRENCY = 4;
export const parts = {
  name: `on ${postgres.name} behind ${haproxy.name}`,
  skip: postgres.skip || haproxy.skip,
};

/** The first node has no memory tier, and reaches the database through `gate`. Call this in a `describe`. */
export function useFarm() {
  const farm = { underLoad: (harm) => underLoad(farm, harm) };
  beforeAll(async () => {
    farm.server = await startPostgres();
    farm.database = await farm.server.createDatabase();
    farm.gate = await startGate(farm.database.address);
    const common = { database: farm.database.address, chunkSize: '32KB', drainDelay: undefined };
    farm.nodes = await Promise.all([
      startNode({ ...common, nodeName: 'one', database: farm.gate.address, memoryCacheSize: '0' }),
      startNode({ ...common, nodeName: 'two' }),
      startNode({ ...common, nodeName: 'three' }),
    ]);
    farm.balancer = await startBalancer(farm.nodes);
  });
  afterAll(() => farm.server?.stop());
  return farm;
}

/**
 * Holds every fault to the promises: nothing stale, nothing torn, nothing lost, and all three nodes serving again.
 * `harm` gets the probe's running `tally`, and `served(nodes)`, which waits for a clean stretch by those nodes.
 */
async function underLoad(farm, harm) {
  const connections = [{ url: farm.balancer.url, token: TOKEN, timeout: 45_000 }];
  const probe = new Probe({
    connections,
    concurrency: CONCURRENCY,
    files: 2,
    size: 100_000,
    replaceEvery: 50,
  });
  await probe.prepare();
  const ending = new AbortController();
  const ended = probe.run(ending.signal);
  const served = (nodes = farm.nodes) => cleanStretch(probe.tally, nodes);
  const bytes = randomBytes(100_000);
  let witness;
  try {
    await served();
    witness = await farm.balancer.put(bytes);
    await harm({ tally: probe.tally, served });
    await served();
  } finally {
    ending.abort();
    await ended;
  }

  const summary = probe.tally.summary();
  expect(summary).toMatchObject({ reads: { stale: 0, torn: 0 }, replaces: { lost: 0 } });
  for (const node of farm.nodes) expect((await node.get(witness.fileGuid)).body.equals(bytes)).toBe(true);
  return summary;
}

/** Ten replaces, and twenty answers from each node, with no failure in between. */
async function cleanStretch(tally, nodes) {
  const failures = ({ reads, replaces }) => reads.failed + replaces.failed;
  const answers = (summary, name) =>
    Object.values(summary.nodes[name] ?? {}).reduce((sum, count) => sum + count, 0);
  let start = tally.summary();
  await untilPasses(() => {
    const now = tally.summary();
    if (failures(now) > failures(start)) start = now;
    expect(now.replaces.stored - start.replaces.stored, JSON.stringify(now.failures)).toBeGreaterThanOrEqual(
      10,
    );
    for (const { name } of nodes)
      expect(answers(now, name) - answers(start, name), name).toBeGreaterThanOrEqual(20);
  }, 40_000);
}
