// A real build of the previous release beside this one, on one database.
import { randomBytes } from 'node:crypto';
import { beforeAll, describe, expect, it } from 'vitest';
import { newFileGuid } from '../../src/blob/file-guid.js';
import { Probe } from '../../src/cli/probe/probe.ts';
import { farmOf, whenReady } from '../farm/helpers.js';
import { engines } from '../support/databases.js';
import { eventually, untilPasses } from '../support/eventually.js';
import { answersUnchecked, keepAsking } from '../support/leases.js';
import { runProgram, startNode, temporaryFolder, TOKEN } from '../support/node.js';
import { buildRelease, hasRelease, PREVIOUS_RELEASE } from '../support/releases.js';
import { count, freshDatabase } from '../support/stores.js';

const isBuildable = hasRelease(PREVIOUS_RELEASE);
let program;
beforeAll(async () => {
  if (isBuildable) program = buildRelease(PREVIOUS_RELEASE, await temporaryFolder());
});

describe.for(engines)('a rolling upgrade on $name', (engine) => {
  if (engine.skip || !isBuildable) return it.skip("needs the server and the repository's history");

  async function startOld() {
    const database = await freshDatabase(engine);
    const settings = { database: database.address, chunkSize: '16KB' };
    const old = await whenReady(startNode({ ...settings, nodeName: 'old' }, { program }));
    return {
      database,
      old,
      startNew: () => whenReady(startNode({ ...settings, nodeName: 'new', lease: '500ms' })),
    };
  }

  function probeOf(nodes) {
    const connections = nodes.map(({ url }) => ({ url, token: TOKEN, timeout: 45_000 }));
    return new Probe({ connections, concurrency: 4, files: 2, size: 40_000, replaceEvery: 20 });
  }

  /** Reads and replaces through the nodes until `work` is done and forty more replaces are stored. */
  async function underLoad(nodes, work) {
    const probe = probeOf(nodes);
    await probe.prepare();
    const ending = new AbortController();
    const ended = probe.run(ending.signal);
    try {
      const result = await work();
      const { stored } = probe.tally.replaces;
      await eventually(() => probe.tally.replaces.stored).toBeGreaterThan(stored + 40);
      return result;
    } finally {
      ending.abort();
      await ended;
      expect(probe.tally.summary()).toMatchObject({
        reads: { stale: 0, torn: 0, failed: 0 },
        replaces: { lost: 0, failed: 0 },
      });
    }
  }

  it('keeps names in the form that the old node pages by, until it has gone', async () => {
    const { old, startNew } = await startOld();
    await old.put('x', { name: '10 é' });
    const node = await startNew();
    for (const name of ['2 é', '3 é']) await node.put('x', { name });
    async function walk({ api }, q) {
      const names = [];
      for (let cursor = ''; cursor !== null && names.length < 9;) {
        const query = new URLSearchParams({ q, cursor, sort: 'name', pageSize: 1 });
        const { files, next } = (await api('GET', `/api/files?${query}`)).json;
        names.push(...files.map(({ name }) => name));
        cursor = next;
      }
      return names;
    }
    for (const client of [old, node]) expect(await walk(client, 'é')).toEqual(['10 é', '2 é', '3 é']);

    await old.stop();
    await node.put('x', { name: '4 é' });
    expect(await walk(node, 'e')).toContain('4 é');
    const restarted = await node.restart();
    await eventually(() => walk(restarted, 'e')).toEqual(['2 é', '3 é', '4 é', '10 é']);
    await restarted.stop();
  });

  it('fails no request, and neither release is ever stale', { timeout: 120_000 }, async () => {
    const { old, startNew } = await startOld();
    const current = await underLoad([old], startNew);
    await underLoad([old, current], async () => {});
    await Promise.all([old.stop(), current.stop()]);
  });

  it(
    "gives the same answers from both, after every kind of each one's writes",
    { timeout: 120_000 },
    async () => {
      const { database, old, startNew } = await startOld();
      const before = await old.put(randomBytes(50_000), { name: 'é.bin', private: true });
      const { url: link } = (await old.api('POST', `/api/files/${before.fileGuid}/links`, { json: {} })).json;
      const metricNames = async (node) => (await node.api('GET', '/metrics')).text.match(/^# TYPE .*/gm);
      const current = await startNew();

      async function viewOf(node, fileGuid, path = `/cache/${fileGuid}`) {
        const { status, headers, body } = await node.request(path);
        const kept = ['etag', 'last-modified', 'content-type', 'content-disposition', 'cache-control'];
        const record = (await node.api('GET', `/api/files/${fileGuid}`)).json;
        for (const newer of ['bucket', 'path', 'metadata']) delete record[newer];
        const { total } = (await node.api('GET', '/api/files')).json;
        return { status, body, headers: kept.map((name) => headers[name]), record, total };
      }
      const opened = await viewOf(current, before.fileGuid, link);
      expect(opened).toMatchObject({ status: 200, record: before });
      expect(opened).toEqual(await viewOf(old, before.fileGuid, link));
      expect(await metricNames(current)).toEqual(expect.arrayContaining(await metricNames(old)));

      for (const writers of [
        [old, current],
        [current, old],
      ]) {
        const fileGuid = newFileGuid();
        const path = `/api/files/${fileGuid}`;
        const bytes = randomBytes(50_000);
        const steps = [
          [200, (node) => node.put('first', { fileGuid })],
          [200, (node) => node.put(bytes, { fileGuid })],
          [200, (node) => node.api('PATCH', path, { json: { name: 'renamed' } })],
          [404, (node) => node.api('PATCH', path, { json: { private: true } })],
          [404, (node) => node.api('DELETE', path)],
          [200, (node) => node.put(bytes, { fileGuid })],
        ];
        for (const [index, [status, write]] of steps.entries()) {
          await write(writers[index % 2]);
          const view = await viewOf(writers[1 - (index % 2)], fileGuid);
          expect([index, view.status]).toEqual([index, status]);
          expect(view).toEqual(await viewOf(writers[index % 2], fileGuid));
        }
      }

      // The old node would drop a file's path, and sweep the bytes that a copy shares.
      for (const [method, path] of [
        ['PUT', '/api/buckets/photos'],
        ['PUT', '/api/buckets/default/files/a.txt'],
        ['POST', `/api/files/${before.fileGuid}/copies`],
      ]) {
        const answer = await current.api(method, path, { json: {} });
        expect(answer).toMatchObject({ status: 409, json: { code: 'upgrade-pending' } });
      }

      await Promise.all([old.stop(), current.stop()]);
      expect((await runProgram(['sweep', '--database', database.address])).code).toBe(0);
      const verified = await runProgram(['verify', '--database', database.address]);
      expect(verified).toMatchObject({ code: 0, stdout: expect.stringMatching(/^3 files sound/) });
    },
  );

  it(
    'holds leases and uploads in parts back until the last old node has gone',
    { timeout: 120_000 },
    async () => {
      const { database, old, startNew } = await startOld();
      const current = await startNew();
      const schemas = async () => (await farmOf(current)).nodes.map(({ name, schema }) => [name, schema]);
      await untilPasses(async () =>
        expect(await schemas()).toEqual([
          ['new', expect.any(Number)],
          ['old', 2],
        ]),
      );

      const begin = () =>
        current.api('POST', '/api/uploads', { headers: { 'tus-resumable': '1.0.0', 'upload-length': 5 } });
      expect((await begin()).json).toMatchObject({
        code: 'upgrade-pending',
        detail: expect.stringContaining('Still on an earlier release: "old".'),
      });
      const { fileGuid } = await old.put('bytes');
      const stop = keepAsking(current, fileGuid);
      if (engine.id !== 'sqlite') {
        await eventually(current.output).toMatch(/Still on an earlier release.*No leases for now/);
        expect(await count(database, 'BlobfarmLeases')).toBe(0);
      }

      await old.stop();
      await answersUnchecked(current, fileGuid).finally(stop);
      expect((await begin()).status).toBe(201);
      await current.stop();
    },
  );
});
