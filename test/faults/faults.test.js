import { execFileSync, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { describe, expect, it, onTestFinished } from 'vitest';
import { bytesWithMark } from '../farm/gate.js';
import { filesOnDisk } from '../farm/helpers.js';
import { untilPasses } from '../support/eventually.js';
import { CONCURRENCY, parts, useFarm } from './farm.js';

const MB = 1024 * 1024;

describe.skipIf(parts.skip)(`a farm ${parts.name}`, { timeout: 180_000 }, () => {
  const farm = useFarm();

  /** Kills the first node, and brings it back once the others have carried the load. */
  async function loseFirstNode(served) {
    await farm.nodes[0].kill();
    await served(farm.nodes.slice(1));
    farm.nodes[0] = await farm.nodes[0].restart();
  }

  function expectOnlyRequestsUnderWayFailed({ reads, replaces }) {
    expect(reads.failed).toBeLessThanOrEqual(CONCURRENCY);
    expect(replaces.failed).toBeLessThanOrEqual(1);
  }

  it('keeps the old version when a node is killed during an upload', async () => {
    const { fileGuid } = await farm.nodes[0].put('the old version');
    const summary = await farm.underLoad(async ({ served }) => {
      const body = new PassThrough();
      const upload = farm.nodes[0].api('PUT', `/api/files/${fileGuid}`, { body }).catch((error) => error);
      body.write(randomBytes(2 * MB));
      // No other file has so many chunks yet.
      const progress = 'SELECT 1 FROM BlobfarmChunks WHERE ChunkIndex = 20';
      await untilPasses(async () => expect(await farm.database.query(progress)).toHaveLength(1));
      await loseFirstNode(served);
      expect(await upload).toBeInstanceOf(Error);
    });
    expectOnlyRequestsUnderWayFailed(summary);
    for (const node of farm.nodes) expect((await node.get(fileGuid)).text).toBe('the old version');
  });

  it('leaves no half copy when a node is killed during a fill', async () => {
    const bytes = bytesWithMark(2 * MB);
    const { fileGuid, version } = await farm.balancer.put(bytes);
    const copies = async () => (await farm.nodes[0].cached()).filter((name) => name.startsWith(fileGuid));
    const summary = await farm.underLoad(async ({ served }) => {
      const download = await farm.nodes[0].open(fileGuid);
      await farm.gate.reached;
      expect(await copies()).toEqual([expect.stringMatching(/\.tmp$/)]);
      await loseFirstNode(served);
      await expect(download.read()).rejects.toThrow();
    });
    expectOnlyRequestsUnderWayFailed(summary);

    farm.gate.open();
    expect((await farm.nodes[0].get(fileGuid)).body.equals(bytes)).toBe(true);
    expect(await copies()).toEqual([`${fileGuid}.${version}.dat`]);
  });

  it('fails no request in a rolling restart', async () => {
    const { failures } = await farm.underLoad(async ({ served }) => {
      for (const [index, node] of farm.nodes.entries()) {
        expect(await node.stop()).toBe(0);
        farm.nodes[index] = await node.restart();
        await served();
      }
    });
    expect(failures).toEqual({});
  });

  it.each([
    ['killed and restarted', () => farm.server.kill(), () => farm.server.restart()],
    ['frozen', () => farm.server.freeze(), () => farm.server.thaw()],
  ])('says 503 while the database is %s, and recovers by itself', async (_fault, fail, mend) => {
    const { fileGuid } = await farm.balancer.put('warm');
    const outages = () => farm.balancer.output().split("backend 'ready' has no server").length;
    await farm.underLoad(async ({ tally }) => {
      const before = outages();
      await fail();
      try {
        await untilPasses(() => expect(outages()).toBeGreaterThan(before));
        const answer = await farm.balancer.get(fileGuid);
        expect(answer).toMatchObject({ status: 503, json: { code: 'database-unavailable' } });
        expect(tally.summary().failures).toHaveProperty('read: status 503');
      } finally {
        await mend();
      }
    });
  });

  it('fails no request while the cache folders are deleted again and again', async () => {
    const { failures } = await farm.underLoad(async ({ served }) => {
      const wipe = ({ cacheFolder }) => rm(cacheFolder, { recursive: true }).catch(() => undefined);
      const timer = setInterval(() => farm.nodes.forEach(wipe), 50);
      await served().finally(() => clearInterval(timer));
    });
    expect(failures).toEqual({});
    await expectCaching(farm.nodes[0]);
  });

  it('fails no request while a cache folder is full, and caches again once there is room', async ({
    skip,
  }) => {
    const [node] = farm.nodes;
    const { failures } = await farm.underLoad(async ({ served }) => {
      const makeRoom = (await fillFileSystem(node)) ?? limitFileSize(node);
      skip(!makeRoom && !process.env.BLOBFARM_TEST_REQUIRE_ALL, 'needs mount or prlimit');
      const bytes = randomBytes(MB / 2);
      const { fileGuid } = await node.put(bytes);
      for (let count = 0; count < 2; count++) {
        const { tier, body } = await node.get(fileGuid);
        expect([tier, body.equals(bytes)]).toEqual(['database', true]);
      }
      await served();
      expect(await node.metric('blobfarm_fills_total{outcome="disk-failed"}')).toBeGreaterThan(0);
      await makeRoom();
    });
    expect(failures).toEqual({});
    await expectCaching(node);
  });
});

async function expectCaching(node) {
  const { fileGuid } = await node.put(randomBytes(MB / 2));
  await node.get(fileGuid);
  expect((await node.get(fileGuid)).tier).toBe('disk');
  expect(await filesOnDisk(node)).toContain(fileGuid);
}

/** A small file system over the folder, filled up. Gives the way to make room, or nothing if mounting is not allowed. */
async function fillFileSystem({ cacheFolder }) {
  if (spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=4m', 'tmpfs', cacheFolder]).status !== 0)
    return undefined;
  onTestFinished(() => void execFileSync('umount', ['--lazy', cacheFolder]));
  const ballast = join(cacheFolder, 'ballast');
  await expect(writeFile(ballast, Buffer.alloc(5 * MB))).rejects.toThrow('ENOSPC');
  return () => rm(ballast);
}

/** `ulimit -f`, for a process that is running. */
function limitFileSize({ pid }) {
  const limit = (size) => spawnSync('prlimit', [`--pid=${pid}`, `--fsize=${size}:`]).status === 0;
  return limit(50_000) ? () => limit('unlimited') : undefined;
}
