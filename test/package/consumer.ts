// Compiled, never run, in a project that has installed nothing but blobfarm.
import { createReadStream } from 'node:fs';
import { createServer } from 'node:http';
import {
  BlobfarmError,
  createBlobfarm,
  type Blobfarm,
  type BlobfarmOptions,
  type FileRecord,
} from 'blobfarm';

const options: BlobfarmOptions = {
  database: process.env.DATABASE,
  cacheSize: '1GB',
  maxStale: 0,
  log: console,
  authorize: (request, file) => !file.private || request.headers.cookie !== undefined,
};
const files: Blobfarm = await createBlobfarm(options);
createServer((request, response) => files.handler(request, response, () => response.end()));

const record: FileRecord = await files.put(createReadStream('a.txt'), { name: 'a.txt' });
await files.put(new Blob(['text']).stream());
(await files.get(record.fileGuid))?.body.pipe(process.stdout);
await files.list({ sort: '-size', cursor: (await files.list()).next });
files.signedUploadUrl(record.fileGuid, { maxSize: '1MB', expiresIn: 60 }).startsWith('/');
await files
  .delete(record.fileGuid)
  .catch((error) => error instanceof BlobfarmError && error.code === 'read-only');

// @ts-expect-error The port is the host's.
await createBlobfarm({ port: 80 });
// @ts-expect-error There may be no such file.
console.log((await files.info(record.fileGuid)).name);
// @ts-expect-error The body is a stream, not `any`.
(await files.get(record.fileGuid))?.body.toUpperCase();
