// A database driver with nothing around it: no HTTP, no hash, no check.
import { randomBytes, randomUUID } from 'node:crypto';
import { open } from 'node:fs/promises';
import { answerCalls } from './answer-calls.js';

const [engine, address] = process.argv.slice(2);
const driver = await (await import(`./bare-${engine}.js`)).connect(address);

/** Calls `work(index)` for every chunk, as many at a time as the driver can use. */
async function forEachChunk(count, work) {
  let next = 0;
  const lane = async () => {
    while (next < count) await work(next++);
  };
  await Promise.all(Array.from({ length: driver.lanes }, lane));
}

answerCalls({
  /** Gives the seconds that one takes. */
  async roundTrip(seconds) {
    const startedAt = performance.now();
    let count = 0;
    for (; performance.now() - startedAt < seconds * 1000; count += 100) await driver.selectOne(100);
    return (performance.now() - startedAt) / 1000 / count;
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
