// A database driver with nothing around it: no HTTP, no hash, no check.
import { randomBytes, randomUUID } from 'node:crypto';
import { open } from 'node:fs/promises';
import { answerCalls } from './answer-calls.js';

const [engine, address] = process.argv.slice(2);
const driver = await (await import(`./bare-${engine}.js`)).connect(address);

const INSERT_CONTENT = `INSERT INTO BlobfarmContents (ContentId, FileGuid, TouchedDate, State) VALUES (?, ?, ?, 'published')`;
const INSERT_CHUNK = 'INSERT INTO BlobfarmChunks (ContentId, Bytes, ChunkIndex) VALUES (?, ?, 0)';
const INSERT_FILE = `
  INSERT INTO BlobfarmFiles (FileGuid, Version, ContentId, FirstModifiedDate, LastModifiedDate, Size, Name, FoldedName,
    ContentType, MediaType, NumberOfChunks, ChunkSize, Sha256, IsPrivate, SharesSecond)
  VALUES (?, ?, ?, ?, ?, ?, 'photo.jpg', 'photo.jpg', 'image/jpeg', 'image/jpeg', 1, 524288, '', false, false)`;

/** Calls `work(index)` for every chunk, as many at a time as the driver can use. */
async function forEachChunk(count, work) {
  let next = 0;
  const lane = async () => {
    while (next < count) await work(next++);
  };
  await Promise.all(Array.from({ length: driver.lanes }, lane));
}

answerCalls({
  /** Stores small files for so long, each with its three rows in one flushed commit. Gives their number. */
  async storeFiles(size, seconds) {
    const bytes = randomBytes(size);
    const end = performance.now() + seconds * 1000;
    let count = 0;
    const lane = async () => {
      for (; performance.now() < end; count++) {
        const [fileGuid, date] = [randomUUID(), new Date().toISOString()];
        const id = Date.now().toString(16).padStart(12, '0') + fileGuid.replaceAll('-', '').slice(16);
        await driver.commitAll([
          [INSERT_CONTENT, [id, fileGuid, date]],
          [INSERT_CHUNK, [id, bytes]],
          [INSERT_FILE, [fileGuid, id, id, date, date, size]],
        ]);
      }
    };
    await Promise.all(Array.from({ length: driver.committers }, lane));
    return count;
  },

  /** Reads a file's chunks; with a `path`, into a file that is flushed. Gives the number of bytes. */
  async read({ contentId, chunkSize, numberOfChunks }, path) {
    const file = path && (await open(path, 'wx'));
    let size = 0;
    await forEachChunk(numberOfChunks, async (index) => {
      const chunk = await driver.readChunk(contentId, index);
      size += chunk.length;
      if (file) await file.write(chunk, 0, chunk.length, index * chunkSize);
    });
    if (file) await file.sync().then(() => file.close());
    return size;
  },

  /** As an upload does it: a commit for each chunk, and one flushed commit at the end. */
  async write({ size, chunkSize }) {
    const contentId = Date.now().toString(16).padStart(28, '0');
    const chunk = randomBytes(chunkSize);
    await driver.commit(`
      INSERT INTO BlobfarmContents (ContentId, FileGuid, State, TouchedDate)
      VALUES ('${contentId}', '${randomUUID()}', 'uploading', '${new Date().toISOString()}')`);
    await forEachChunk(Math.ceil(size / chunkSize), (index) =>
      driver.writeChunk(contentId, index, chunk.subarray(0, size - index * chunkSize)),
    );
    await driver.commit(`UPDATE BlobfarmContents SET State = 'published' WHERE ContentId = '${contentId}'`);
    return contentId;
  },
});
