import { randomBytes } from 'node:crypto';
import { beforeAll, describe, expect, it } from 'vitest';
import { newFileGuid } from '../../../src/blob/file-guid.js';
import { HOUR } from '../../../src/blob/quantities.js';
import { sql } from '../../../src/database/sql.js';
import { engines } from '../../support/databases.js';
import {
  change,
  CHUNK_SIZE,
  commitOne,
  count,
  DETAILS,
  gate,
  list,
  lookUp,
  openPair,
  put,
  putting,
  readAll,
} from '../../support/stores.js';

describe.for(engines)('two nodes at once on $name', (engine) => {
  if (engine.skip) return it.skip('needs the server');
  let database, store, other;
  beforeAll(async () => {
    const pair = await openPair(engine);
    ({ database, store, other } = pair);
    return pair.close;
  });

  const both = (times, work) =>
    Array.from({ length: times }, (_, index) => work(index % 2 ? store : other, index));
  const chunksOf = ({ content }) => count(database, `BlobfarmChunks WHERE ContentId = '${content.id}'`);
  const abandon = ({ content }) =>
    store.ownTables.execute(
      sql`UPDATE BlobfarmContents SET TouchedDate = ${new Date(0)} WHERE ContentId = ${content.id}`,
    );

  it('puts concurrent writes of one file in one order, and counts the file once', async () => {
    const { total } = await list(store);
    const fileGuid = newFileGuid();
    const files = await Promise.all(both(12, (node, index) => put(node, `write ${index}`, { fileGuid })));

    expect(new Set(files.map(({ lastModifiedDate }) => lastModifiedDate.getTime())).size).toBe(12);
    const last = files.reduce((one, next) => (next.lastModifiedDate > one.lastModifiedDate ? next : one));
    expect(await lookUp(other, fileGuid)).toEqual(last);
    expect(String(await readAll(store, last))).toBe(`write ${files.indexOf(last)}`);
    expect(
      await count(database, `BlobfarmContents WHERE FileGuid = '${fileGuid}' AND State = 'published'`),
    ).toBe(1);
    expect((await list(store)).total).toBe(total + 1);
  });

  it('lets exactly one of several conditional writes win', async () => {
    const { fileGuid, version } = await put(store, 'first');
    function ifUnchanged(current) {
      if (current.version !== version) throw new Error('changed');
      return DETAILS;
    }
    const outcomes = await Promise.allSettled(both(8, (node) => change(node, fileGuid, ifUnchanged)));
    expect(outcomes.map(({ reason }) => reason?.message ?? 'won').sort()).toEqual([
      ...Array(7).fill('changed'),
      'won',
    ]);
  });

  it('keeps a replaced version readable through the grace period, and no longer', async () => {
    const old = await put(store, randomBytes(40 * CHUNK_SIZE));
    const current = await put(other, 'new', { fileGuid: old.fileGuid });
    expect(await other.writer.sweep(HOUR)).toEqual({ versions: 0, chunks: 0 });
    expect(await readAll(store, old)).toHaveLength(old.content.size);

    await Promise.all(both(4, (node) => node.writer.sweep(0)));
    expect(await chunksOf(old)).toBe(0);
    await expect(readAll(store, old)).rejects.toMatchObject({ code: 'version-gone' });
    expect(String(await readAll(store, current))).toBe('new');
  });

  it('takes any grace period that can be typed', async () => {
    expect(await store.writer.sweep(Number.MAX_SAFE_INTEGER)).toEqual({ versions: 0, chunks: 0 });
  });

  it('answers the check, and spares the upload, while an upload is under way', async () => {
    const old = await put(store, 'old');
    const [halfway, resume] = [gate(), gate()];
    async function* slowly() {
      yield randomBytes(10 * CHUNK_SIZE);
      halfway.open();
      await resume.opened;
      yield randomBytes(CHUNK_SIZE);
    }
    const staging = store.writer.stage(old.fileGuid, slowly());
    await halfway.opened;
    expect(await lookUp(store, old.fileGuid)).toEqual(old);
    await other.writer.sweep(0);
    resume.open();
    const file = await commitOne(store, putting(await staging));
    expect(await readAll(other, file)).toHaveLength(11 * CHUNK_SIZE);
  });

  it('gives an abandoned upload to the sweep or to the publish, never to both', async () => {
    for (let round = 0; round < 8; round++) {
      const bytes = randomBytes(20 * CHUNK_SIZE);
      const staged = await store.writer.stage(newFileGuid(), [bytes]);
      await abandon(staged);
      const publish = () => commitOne(store, putting(staged)).catch((error) => error);
      // The first two rounds fix the order, so that both outcomes are seen; the rest are a race.
      const early = round === 0 ? await publish() : undefined;
      const sweeping = other.writer.sweep(0);
      if (round === 1) await sweeping;
      const outcome = early ?? (await publish());
      await sweeping;

      if (round < 2) expect(outcome instanceof Error).toBe(round === 1);
      if (outcome instanceof Error) {
        expect(outcome.code).toBe('upload-lost');
        expect(await chunksOf(staged)).toBe(0);
      } else {
        expect(await readAll(other, outcome)).toEqual(bytes);
      }
    }
  });

  it.skipIf(engine.id === 'sqlite')('runs the victim of a deadlock again', async () => {
    const locked = [gate(), gate()];
    let runs = 0;
    const touch = (slot) => sql`UPDATE BlobfarmCounts SET Files = Files WHERE Slot = ${slot}`;
    await Promise.all(
      both(2, (node, index) =>
        node.ownTables.transaction([`lock ${index}`], async (transaction) => {
          runs++;
          await transaction.execute(touch(index));
          locked[index].open();
          await locked[1 - index].opened;
          await transaction.execute(touch(1 - index));
        }),
      ),
    );
    expect(runs).toBeGreaterThan(2);
  });
});
