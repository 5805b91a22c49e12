import { createHash, randomBytes } from 'node:crypto';
import { beforeAll, describe, expect, it } from 'vitest';
import { newFileGuid } from '../../../src/blob/file-guid.js';
import { HOUR } from '../../../src/blob/quantities.js';
import { engines } from '../../support/databases.js';
import {
  change,
  CHUNK_SIZE,
  commitOne,
  count,
  DETAILS,
  list,
  lookUp,
  openPair,
  put,
  putting,
  readAll,
  remove,
  storeOn,
} from '../../support/stores.js';

describe.for(engines)('files on $name', (engine) => {
  if (engine.skip) return it.skip('needs the server');
  let database, store, other;
  beforeAll(async () => {
    const pair = await openPair(engine);
    ({ database, store, other } = pair);
    return pair.close;
  });

  it.for([0, 1, CHUNK_SIZE - 1, CHUNK_SIZE, CHUNK_SIZE + 1, 9 * CHUNK_SIZE + 7])(
    'gives %i bytes back through another node',
    async (size) => {
      const bytes = randomBytes(size);
      const file = await put(store, bytes);
      expect(file.content).toMatchObject({
        size,
        numberOfChunks: Math.ceil(size / CHUNK_SIZE),
        sha256: createHash('sha256').update(bytes).digest('hex'),
      });
      expect(await lookUp(other, file.fileGuid)).toEqual(file);
      expect(await readAll(other, file)).toEqual(bytes);
    },
  );

  it('reads megabyte chunks through a node with another chunk size', async () => {
    const bytes = randomBytes(5 * 2 ** 20 + 3);
    const file = await put(await storeOn(database, { chunkSize: 2 ** 21 }), bytes);
    expect((await readAll(other, await lookUp(other, file.fileGuid))).equals(bytes)).toBe(true);
  });

  it('reads any range', async () => {
    const bytes = randomBytes(4 * CHUNK_SIZE + 10);
    const file = await put(store, bytes);
    const edges = [0, 1, CHUNK_SIZE - 1, CHUNK_SIZE, 2 * CHUNK_SIZE + 1, bytes.length];
    for (const start of edges) {
      for (const end of edges.filter((edge) => edge >= start)) {
        expect(await readAll(store, file, { start, end })).toEqual(bytes.subarray(start, end));
      }
    }
  });

  it.for([
    "résumé 日本語 (1)'s 😀.pdf",
    `"; DROP TABLE x; -- $1 @p0 ? \\`,
    'İ'.repeat(255),
    'ends in space ',
  ])('keeps the name %s', async (name) => {
    const details = { name, contentType: 'Text/Plain; charset="x y"', private: true };
    const { fileGuid } = await put(store, 'x', details);
    expect(await lookUp(other, fileGuid)).toMatchObject(details);
  });

  it('answers with the held row while it is current, and sees every change at once', async () => {
    const { fileGuid } = await put(store, 'one');
    const held = await lookUp(other, fileGuid);
    expect(await lookUp(other, fileGuid, held)).toBe(held);

    const replaced = await put(store, 'two', { fileGuid });
    expect(await lookUp(other, fileGuid, held)).toEqual(replaced);
    expect(replaced.firstModifiedDate).toEqual(held.firstModifiedDate);

    const renamed = await change(store, fileGuid, () => ({ ...DETAILS, name: 'new' }));
    expect(await lookUp(other, fileGuid, replaced)).toEqual(renamed);
    expect(renamed.version).not.toBe(replaced.version);
    expect(String(await readAll(other, renamed))).toBe('two');

    await remove(store, fileGuid);
    expect(await lookUp(other, fileGuid, renamed)).toBeUndefined();
  });

  it('checks thousands of FileGuids at once', async () => {
    const file = await put(store, 'x');
    const wanted = [...Array.from({ length: 5000 }, newFileGuid), file.fileGuid];
    expect([...(await other.findMany(wanted)).values()]).toEqual([file]);
    expect([...(await other.lookUp(new Map(wanted.map((guid) => [guid])))).values()]).toEqual([file]);
  });

  it('stamps a later date even when the last lies ahead, and says that the second is shared', async () => {
    const date = new Date('2100-01-01T00:00:00.629Z');
    const first = await put(store, 'one', { dates: { firstModifiedDate: date, lastModifiedDate: date } });
    expect(await lookUp(other, first.fileGuid)).toMatchObject({
      lastModifiedDate: date,
      dateProof: 'ordered',
    });

    await remove(store, first.fileGuid);
    await put(store, 'two', { fileGuid: first.fileGuid });
    expect(await lookUp(other, first.fileGuid)).toMatchObject({
      lastModifiedDate: new Date('2100-01-01T00:00:00.630Z'),
      dateProof: 'none',
    });
  });

  it('commits several files all or none', async () => {
    const staged = [await stageText('one'), await stageText('two')];
    const refusal = new Error('refused');
    const refused = {
      fileGuid: staged[1].fileGuid,
      next() {
        throw refusal;
      },
    };
    await expect(store.writer.commit([putting(staged[0]), refused])).rejects.toBe(refusal);
    expect((await other.findMany(staged.map(({ fileGuid }) => fileGuid))).size).toBe(0);

    const committed = await store.writer.commit(staged.map((each) => putting(each)));
    expect(committed.map(({ before, after }) => [before, after.content])).toEqual(
      staged.map(({ content }) => [undefined, content]),
    );
  });

  it('creates, renames and deletes in one commit, and keeps the count', async () => {
    const [renamed, deleted, staged] = [await put(store, 'a'), await put(store, 'b'), await stageText('c')];
    const { total } = await list(store);
    await store.writer.commit([
      { fileGuid: deleted.fileGuid, next: () => undefined },
      { fileGuid: renamed.fileGuid, next: (current) => ({ ...current, name: 'renamed' }) },
      { ...putting(staged, { name: 'created' }), isNew: true },
    ]);
    const found = await other.findMany([renamed, deleted, staged].map(({ fileGuid }) => fileGuid));
    expect([...found.values()].map(({ name }) => name).sort()).toEqual(['created', 'renamed']);
    expect((await list(store)).total).toBe(total);
  });

  it('keeps the name, type and size of each retired version until the sweep', async () => {
    const first = await put(store, 'one', { name: 'first.txt', contentType: 'text/plain' });
    const { fileGuid } = first;
    const renamed = await change(store, fileGuid, () => ({ name: 'renamed.txt' }));
    const replaced = await put(store, 'longer', { fileGuid, name: 'é.png', contentType: 'image/png' });
    await remove(store, fileGuid);
    const retired = async () =>
      (
        await database.query(`
          SELECT Version AS version, Name AS name, ContentType AS type, Size AS size, ContentId AS content
          FROM BlobfarmVersions WHERE FileGuid = '${fileGuid}' ORDER BY LastModifiedDate`)
      ).map(({ version, name, type, size, content }) => [version, name, type, Number(size), content]);

    await store.writer.sweep(HOUR);
    expect(await retired()).toEqual([
      [first.version, 'first.txt', 'text/plain', 3, first.content.id],
      [renamed.version, 'renamed.txt', 'text/plain', 3, first.content.id],
      [replaced.version, 'é.png', 'image/png', 6, replaced.content.id],
    ]);
    await store.writer.sweep(0);
    expect(await retired()).toEqual([]);
  });

  it('keeps a size beyond 32 bits', async () => {
    const { fileGuid, content } = await stageText('x');
    const size = 10 * 2 ** 30 + 1;
    await commitOne(store, putting({ fileGuid, content: { ...content, size } }));
    expect((await lookUp(other, fileGuid)).content.size).toBe(size);
  });

  it('leaves nothing of an upload that breaks off', async () => {
    const before = await count(database, 'BlobfarmChunks');
    const fileGuid = newFileGuid();
    async function* broken() {
      yield randomBytes(20 * CHUNK_SIZE);
      throw new Error('cut off');
    }
    await expect(store.writer.stage(fileGuid, broken())).rejects.toThrow('cut off');
    expect(await count(database, 'BlobfarmChunks')).toBe(before);
    expect(await count(database, `BlobfarmContents WHERE FileGuid = '${fileGuid}'`)).toBe(0);
  });

  it('never commits a content that lost a chunk', async () => {
    const staged = await stageText('x'.repeat(3 * CHUNK_SIZE));
    await database.query(
      `DELETE FROM BlobfarmChunks WHERE ContentId = '${staged.content.id}' AND ChunkIndex = 1`,
    );
    await expect(commitOne(store, putting(staged))).rejects.toMatchObject({ code: 'upload-lost' });
    expect(await lookUp(other, staged.fileGuid)).toBeUndefined();
  });

  const copyOf = (index) =>
    `(SELECT c.Bytes FROM BlobfarmChunks c WHERE c.ContentId = $id AND c.ChunkIndex = ${index})`;
  it.for([
    ['lacks a chunk', 'DELETE FROM BlobfarmChunks'],
    ['wrong size', `UPDATE BlobfarmChunks SET Bytes = ${copyOf(2)}`],
    ['SHA-256', `UPDATE BlobfarmChunks SET Bytes = ${copyOf(0)}`],
  ])('notices damage before the last piece: %s', async ([fault, damage]) => {
    const file = await put(store, randomBytes(2 * CHUNK_SIZE + 5));
    await database.query(
      `${damage} WHERE ContentId = $id AND ChunkIndex = 1`.replaceAll('$id', `'${file.content.id}'`),
    );
    let received = 0;
    async function read() {
      for await (const piece of store.read(file, { start: 0, end: file.content.size }))
        received += piece.length;
    }
    await expect(read()).rejects.toMatchObject({
      code: 'content-damaged',
      message: expect.stringContaining(fault),
    });
    expect(received).toBeLessThan(file.content.size);
  });

  function stageText(text) {
    return store.writer.stage(newFileGuid(), [Buffer.from(text)]);
  }
});
