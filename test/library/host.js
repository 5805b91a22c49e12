// The built package, by its own name, as a host application imports it.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { createBlobfarm } from 'blobfarm';
import { afterAll } from 'vitest';
import { clientOf } from '../support/client.js';
import { temporaryFolder, TOKEN } from '../support/node.js';

const closers = [];
afterAll(() => Promise.all(closers.map((close) => close())));

export async function placesOf() {
  const folder = await temporaryFolder();
  return { database: `sqlite:${join(folder, 'test.db')}`, cacheFolder: join(folder, 'cache') };
}

export async function openBlobfarm(options = {}) {
  const blobfarm = await createBlobfarm({ token: TOKEN, ...(await placesOf()), ...options });
  closers.push(blobfarm.close);
  return blobfarm;
}

/** Serves an application. `site` is a client of its root, and `mounted` of the path that blobfarm has in it. */
export async function listen(application, basePath = '') {
  const server = createServer(application).listen(0, '127.0.0.1');
  closers.push(() => server.close().closeAllConnections());
  await once(server, 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;
  return { url, site: clientOf(url, TOKEN), mounted: clientOf(url + basePath, TOKEN) };
}

export async function bytesOf(blobfarm, fileGuid) {
  return Buffer.concat(await (await blobfarm.get(fileGuid)).body.toArray());
}
