import { createHash, randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { newFileGuid } from '../../../src/blob/file-guid.js';
import { HOUR } from '../../../src/blob/quantities.js';
import { sql } from '../../../src/database/sql.js';
import { engines } from '../../support/databases.js';
import { startNode } from '../../support/node.js';
import {
  CHUNK_SIZE,
  commitOne,
  count,
  gate,
  lookUp,
  openPair,
  piecesInBulk,
  putting,
  readAll,
  remove,
  storeOn,
} from '../../support/stores.js';

describe.for(engines)('an upload in parts on $name', (engine) => {
  if (engine.skip) return it.skip('needs the server');
  let database, store, other;
  beforeAll(async () => {
    const pair = await openPair(engine);
    ({ database, store, other } = pair);
    return pair.close;
  });

  const begin = (fileGuid = newFileGuid()) => store.writer.uploads.begin(fileGuid, HOUR);
  const append = (node, id, offset, bytes) => node.writer.uploads.append(id, offset, [Buffer.from(bytes)]);
  const finish = async (id) => commitOne(other, putting(await other.writer.uploads.stage(id)));
  const rowsLeft = async (fileGuid) => [
    await count(database, `BlobfarmContents WHERE FileGuid = '${fileGuid}' AND State <> 'doomed'`),
    await count(
      database,
      `BlobfarmChunks k JOIN BlobfarmContents c ON c.ContentId = k.ContentId WHERE c.FileGuid = '${fileGuid}'`,
    ),
  ];

  /** Each part goes through another of the nodes. */
  async function upload(bytes, ends, nodes = [store, other]) {
    const id = await begin();
    for (const [index, end] of ends.entries()) {
      const start = ends[index - 1] ?? 0;
      await append(nodes[index % nodes.length], id, start, bytes.subarray(start, end));
    }
    return finish(id);
  }

  it('joins parts from nodes with different chunk sizes, and reads any range by its offset', async () => {
    const bytes = randomBytes(9000);
    const nodes = [store, await storeOn(database, { chunkSize: 700 })];
    const file = await upload(bytes, [1, 2500, 2500, 2500 + 1400, 8999, 9000], nodes);
    expect(file.content).toMatchObject({
      size: 9000,
      sha256: createHash('sha256').update(bytes).digest('hex'),
    });
    expect(await lookUp(store, file.fileGuid)).toEqual(file);
    expect(Buffer.concat(await piecesInBulk(store, file))).toEqual(bytes);

    const offset = fc.oneof(fc.nat(9000), fc.constantFrom(0, 1, 2, 701, 2499, 2500, 2501, 3900, 8999, 9000));
    const readsRight = fc.asyncProperty(offset, offset, async (one, another) => {
      const range = { start: Math.min(one, another), end: Math.max(one, another) };
      return (await readAll(other, file, range)).equals(bytes.subarray(range.start, range.end));
    });
    await fc.assert(readsRight, { seed: 3, numRuns: 60 });
  });

  it.for([0, 120])('makes a file of %i parts', async (parts) => {
    const bytes = randomBytes(parts);
    const file = await upload(
      bytes,
      Array.from(bytes, (_, index) => index + 1),
    );
    expect(await readAll(store, file)).toEqual(bytes);
  });

  it('is served by a node like any other file', async () => {
    const bytes = randomBytes(5000);
    const { fileGuid } = await upload(bytes, [1500, 5000]);
    const node = await startNode({ database: database.address, memoryCacheSize: 0 });
    expect((await node.get(fileGuid, { range: 'bytes=1400-1599' })).body).toEqual(bytes.subarray(1400, 1600));
    expect((await node.get(fileGuid)).body).toEqual(bytes);
    expect(await node.get(fileGuid)).toMatchObject({ tier: 'disk', body: bytes });
    await node.stop();
  });

  it('keeps nothing from a node that was overtaken at the same offset', async () => {
    const fileGuid = newFileGuid();
    const id = await begin(fileGuid);
    const [halfway, overtaken] = [gate(), gate()];
    async function* slowly() {
      yield Buffer.alloc(3 * CHUNK_SIZE, 'slow');
      halfway.open();
      await overtaken.opened;
    }
    const slow = store.writer.uploads.append(id, 0, slowly());
    await halfway.opened;
    await append(other, id, 0, 'quick');
    overtaken.open();
    await expect(slow).rejects.toMatchObject({
      code: 'precondition-failed',
      message: expect.stringContaining('has 5 bytes'),
    });
    expect(String(await readAll(store, await finish(id)))).toBe('quick');
    expect(await rowsLeft(fileGuid)).toEqual([2, 1]);
  });

  it('refuses a commit that would leave out a later part, and goes on', async () => {
    const id = await begin();
    await append(store, id, 0, 'one');
    const staged = await store.writer.uploads.stage(id);
    await append(other, id, 3, 'two');
    await expect(commitOne(store, putting(staged))).rejects.toMatchObject({ code: 'upload-lost' });
    await staged.release();
    expect(String(await readAll(store, await finish(id)))).toBe('onetwo');
    await expect(append(store, id, 6, 'late')).rejects.toMatchObject({ code: 'not-found' });
  });

  it('needs no heartbeat, and is swept once it has expired', async () => {
    const fileGuid = newFileGuid();
    const id = await begin(fileGuid);
    await append(store, id, 0, 'kept');
    const longAgo = (column) =>
      store.ownTables.execute(
        sql`UPDATE BlobfarmContents SET ${column} = ${new Date(0)} WHERE FileGuid = ${fileGuid}`,
      );
    await longAgo(sql`TouchedDate`);
    await other.writer.sweep(0);
    expect(await other.writer.uploads.progress(id)).toEqual({ fileGuid, size: 4 });

    await longAgo(sql`ExpiresDate`);
    await expect(append(other, id, 4, 'late')).rejects.toMatchObject({ code: 'not-found' });
    await other.writer.sweep(0);
    expect(await rowsLeft(fileGuid)).toEqual([0, 0]);
  });

  it('leaves no part behind when it is aborted, or its file is deleted and swept', async () => {
    const fileGuid = newFileGuid();
    const id = await begin(fileGuid);
    await append(store, id, 0, 'aborted');
    await other.writer.uploads.abort(id);
    const file = await upload(randomBytes(5000), [1500, 5000]);
    await remove(store, file.fileGuid);
    await other.writer.sweep(0);
    expect([await rowsLeft(fileGuid), await rowsLeft(file.fileGuid)]).toEqual([
      [0, 0],
      [0, 0],
    ]);
    expect(await count(database, `BlobfarmParts WHERE ContentId IN ('${id}', '${file.content.id}')`)).toBe(0);
    await expect(readAll(store, file)).rejects.toMatchObject({ code: 'version-gone' });
  });

  it('reports a missing part as damage', async () => {
    const file = await upload(randomBytes(30), [10, 20, 30]);
    await database.query(
      `DELETE FROM BlobfarmParts WHERE ContentId = '${file.content.id}' AND EndOffset = 20`,
    );
    await expect(readAll(store, file)).rejects.toMatchObject({ code: 'content-damaged' });
  });
});
