import { randomUUID } from 'node:crypto';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { postgres, startPostgres } from '../support/databases.js';
import { untilPasses } from '../support/eventually.js';
import { startNode } from '../support/node.js';

const marksOf = ({ headers }) => /stale=([\w-]+)/.exec(headers['cache-status'])?.[1];

describe('--max-stale', () => {
  it("answers from the last check and says so, but never hides the node's own write", async () => {
    const relaxed = await startNode({ maxStale: '1h' });
    const other = await startNode({ database: relaxed.database, maxStale: '200ms' });
    const { fileGuid } = await other.put('one');
    expect(marksOf(await relaxed.get(fileGuid))).toBeUndefined();

    await other.put('two', { fileGuid });
    const answer = await relaxed.get(fileGuid);
    expect([answer.text, marksOf(answer)]).toEqual(['one', 'max-stale']);
    expect((await other.get(fileGuid)).text).toBe('two');

    await relaxed.put('three', { fileGuid });
    expect((await relaxed.get(fileGuid)).text).toBe('three');
    await untilPasses(async () => expect((await other.get(fileGuid)).text).toBe('three'));
  });
});

describe.skipIf(postgres.skip)('without PostgreSQL', () => {
  let server, strict, lenient, brief, fileGuid;
  beforeAll(async () => {
    server = await startPostgres();
    [strict, lenient, brief] = await Promise.all(
      [undefined, '1h', '1ms'].map((staleIfError) => startNode({ database: server.address, staleIfError })),
    );
    ({ fileGuid } = await strict.put('known'));
    for (const node of [strict, lenient, brief]) await node.get(fileGuid);
  });
  afterEach(() => server.thaw());
  afterAll(() => server.stop());

  it.each([
    ['hangs', () => server.freeze(), () => server.thaw()],
    ['is dead', () => server.kill(), () => server.restart()],
  ])('gives a 503 while it %s, or the copy under --stale-if-error', async (_state, fail, mend) => {
    await fail();
    const [refused, kept, tooOld, unknown, ready, alive] = await Promise.all([
      ...[strict, lenient, brief].map((node) => node.get(fileGuid)),
      lenient.get(randomUUID()),
      strict.request('/readyz'),
      strict.request('/healthz'),
    ]);
    expect(refused).toMatchObject({
      status: 503,
      json: { code: 'database-unavailable' },
      headers: { 'retry-after': '1', 'cache-control': 'no-store' },
    });
    expect([kept.text, marksOf(kept)]).toEqual(['known', 'stale-if-error']);
    expect([tooOld, unknown, ready, alive].map(({ status }) => status)).toEqual([503, 503, 503, 200]);
    await untilPasses(async () =>
      expect(await strict.metric('blobfarm_database_errors_total')).toBeGreaterThan(0),
    );

    await mend();
    for (const node of [strict, lenient]) {
      await untilPasses(async () => {
        const answer = await node.get(fileGuid);
        expect([answer.text, marksOf(answer)]).toEqual(['known', undefined]);
      });
    }
  });

  it('answers every request of a rush while it hangs, with no query for each', async () => {
    const checks = () => strict.metric('blobfarm_check_batch_size_count');
    const before = await checks();
    server.freeze();
    const answers = await Promise.all(Array.from({ length: 300 }, () => strict.get(randomUUID())));
    expect(new Set(answers.map(({ status }) => status))).toEqual(new Set([503]));
    expect((await checks()) - before).toBeLessThan(10);
  });

  it('stops on SIGTERM while it hangs', async () => {
    server.freeze();
    expect(await brief.stop()).toBe(0);
  });
});
