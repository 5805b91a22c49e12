import { createHash, randomBytes } from 'node:crypto';
import { beforeAll, describe, expect, it } from 'vitest';
import { newFileGuid } from '../../src/blob/file-guid.js';
import { engines } from '../support/databases.js';
import { CHUNK_SIZE, count, DETAILS, lookUp, openPair, put, readAll, storeOn } from './stores.js';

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
      expect(file).toMatchObject({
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

    const renamed = await store.writer.change(fileGuid, () => ({ ...DETAILS, name: 'new' }));
    expect(await lookUp(other, fileGuid, replaced)).toEqual(renamed);
    expect(renamed.version).not.toBe(replaced.version);
    expect(String(await readAll(other, renamed))).toBe('two');

    await store.writer.delete(fileGuid, () => {});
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

    await store.writer.delete(first.fileGuid, () => {});
    await put(store, 'two', { fileGuid: first.fileGuid });
    expect(await lookUp(other, first.fileGuid)).toMatchObject({
      lastModifiedDate: new Date('2100-01-01T00:00:00.630Z'),
      dateProof: 'none',
    });
  });

  it('publishes several files all or none', async () => {
    const contents = [await stageText('one'), await stageText('two')];
    const refusal = new Error('refused');
    const publications = contents.map((content, index) => ({
      content,
      describe() {
        if (index === 1) throw refusal;
        return DETAILS;
      },
    }));
    await expect(store.writer.publish(publications)).rejects.toBe(refusal);
    expect((await other.findMany(contents.map(({ fileGuid }) => fileGuid))).size).toBe(0);

    const published = await store.writer.publish(
      contents.map((content) => ({ content, describe: () => DETAILS })),
    );
    expect(published.map(({ created }) => created)).toEqual([true, true]);
  });

  it('keeps a size beyond 32 bits', async () => {
    const content = { ...(await stageText('x')), size: 10 * 2 ** 30 + 1 };
    await store.writer.publish([{ content, describe: () => DETAILS }]);
    expect((await lookUp(other, content.fileGuid)).size).toBe(content.size);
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

  it('refuses to change or delete an unknown file', async () => {
    const notFound = { code: 'not-found' };
    await expect(store.writer.change(newFileGuid(), () => DETAILS)).rejects.toMatchObject(notFound);
    await expect(store.writer.delete(newFileGuid(), () => {})).rejects.toMatchObject(notFound);
  });

  it('never publishes a content that lost a chunk', async () => {
    const content = await stageText('x'.repeat(3 * CHUNK_SIZE));
    await database.query(
      `DELETE FROM BlobfarmChunks WHERE ContentId = '${content.contentId}' AND ChunkIndex = 1`,
    );
    await expect(store.writer.publish([{ content, describe: () => DETAILS }])).rejects.toMatchObject({
      code: 'upload-lost',
    });
    expect(await lookUp(other, content.fileGuid)).toBeUndefined();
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
      `${damage} WHERE ContentId = $id AND ChunkIndex = 1`.replaceAll('$id', `'${file.contentId}'`),
    );
    let received = 0;
    async function read() {
      for await (const piece of store.read(file, { start: 0, end: file.size })) received += piece.length;
    }
    await expect(read()).rejects.toMatchObject({
      code: 'content-damaged',
      message: expect.stringContaining(fault),
    });
    expect(received).toBeLessThan(file.size);
  });

  function stageText(text) {
    return store.writer.stage(newFileGuid(), [Buffer.from(text)]);
  }
});
