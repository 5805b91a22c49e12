// Measures what one node asks of PostgreSQL, for docs/operations.md. It takes about three minutes, and needs Linux.
import { once } from 'node:events';
import { readFileSync, rmSync } from 'node:fs';
import { mkdtemp } from 'node:fs/promises';
import { Agent } from 'node:http';
import { connect, createServer } from 'node:net';
import { cpus, loadavg, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startNode } from '../../deploy/local/node.js';
import { openStore } from '../../dist/store/open-store.js';
import { send } from '../support/client.js';
import { queryPostgres, startPostgres } from '../support/postgres-server.js';

const FILES = 100_000;
const HOT_FILES = 1000;
const MILLISECONDS_AWAY = 5;

const cacheFolder = await mkdtemp(join(tmpdir(), 'blobfarm-database-load-'));
process
  .on('SIGINT', () => process.exit(130))
  .on('exit', () => rmSync(cacheFolder, { recursive: true, force: true }));
const server = await startPostgres({
  settings: { shared_preload_libraries: 'pg_stat_statements', shared_buffers: '128MB' },
});
const observe = (text) => queryPostgres(server.address, text);
await observe('CREATE EXTENSION pg_stat_statements');
const database = await server.createDatabase();
const store = await openStore({ database: database.address, chunkSize: 1024 });
const fileGuids = await addRows();
const relay = await startRelay();
const rows = {};

await withNode(database.address, [], async (node) => {
  await measure('1 client', () => revalidate(node, 1));
  await measure('64 clients', () => revalidate(node, 64));
  await sleep(2000);
  await measure('idle', () => sleep(60_000));
});
await withNode(database.address, ['--lease=0'], (node) =>
  measure('1 client, no lease', () => revalidate(node, 1)),
);
await withNode(relay.address, ['--lease=0'], (node) =>
  measure(`64 clients, no lease, ${MILLISECONDS_AWAY} ms away`, () => revalidate(node, 64)),
);
await measure('looking up 500 copies', async () => {
  for (let start = 0; start < FILES; start += 500) await store.findMany(fileGuids.slice(start, start + 500));
});

console.log(`${cpus().length} × ${cpus()[0].model}, load average ${loadavg()[0].toFixed(1)}`);
console.table(rows);
await store.close();
await server.stop();
process.exit();

/** Rows without bytes are enough for a 304. */
async function addRows() {
  const added = await database.query(`
    INSERT INTO BlobfarmFiles (FileGuid, Name, ContentType, Size, NumberOfChunks, FirstModifiedDate, LastModifiedDate,
      Version, ContentId, ChunkSize, Sha256, IsPrivate, SharesSecond, FoldedName, MediaType)
    SELECT gen_random_uuid(), n || '.png', 'image/png', 1, 1, now(), now(), left(md5(n::text), 16), md5(n::text), 1024,
      repeat('0', 64), false, false, 'K' || n || '.png', 'image/png'
    FROM generate_series(1, ${FILES}) n RETURNING FileGuid AS guid`);
  await database.query('VACUUM ANALYZE');
  return added.map(({ guid }) => guid).sort();
}

/** Holds back what is sent to the server, as distance would. */
async function startRelay() {
  const listener = createServer({ noDelay: true }, (near) => {
    const far = connect({ port: server.port, host: '127.0.0.1', noDelay: true }).on('error', () =>
      near.destroy(),
    );
    near.on('data', (piece) => setTimeout(() => far.write(piece), MILLISECONDS_AWAY));
    far.pipe(near.on('error', () => {}).on('close', () => far.destroy()));
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  return { address: database.address.replace(`:${server.port}/`, `:${listener.address().port}/`) };
}

async function withNode(address, moreFlags, work) {
  const node = await startNode({
    name: 'node',
    port: 0,
    cacheFolder,
    database: address,
    token: 'token',
    onLine: console.error,
    moreFlags,
  });
  await revalidate(node, 64);
  await work(node);
  await node.stop('SIGKILL');
}

/** For ten seconds. Gives the number of requests. */
async function revalidate({ url }, clients) {
  const options = { agent: new Agent({ keepAlive: true }), headers: { 'if-none-match': '*' } };
  const end = performance.now() + 10_000;
  let requests = 0;
  const keepAsking = async () => {
    while (performance.now() < end) {
      const fileGuid = fileGuids[(requests++ % HOT_FILES) * (FILES / HOT_FILES)];
      const { status } = await send(`${url}/cache/${fileGuid}`, options);
      if (status !== 304) throw new Error(`A request got ${status}.`);
    }
  };
  await Promise.all(Array.from({ length: clients }, keepAsking));
  options.agent.destroy();
  return requests;
}

async function measure(name, work) {
  await observe('SELECT pg_stat_statements_reset()');
  const before = await processorTimes();
  const startedAt = performance.now();
  const requests = (await work()) ?? 0;
  const seconds = (performance.now() - startedAt) / 1000;
  const spent = [...(await processorTimes())].reduce(
    (sum, [pid, time]) => sum + time - (before.get(pid) ?? 0),
    0,
  );
  const [{ statements }] = await observe(`
    SELECT sum(calls) AS statements FROM pg_stat_statements JOIN pg_database d ON d.oid = dbid WHERE datname <> 'postgres'`);
  const round = (value) => Number(value.toPrecision(3));
  rows[name] = {
    'requests/s': round(requests / seconds),
    'statements/s': round(statements / seconds),
    'CPU µs/statement': round(spent / statements),
    'CPU ms/s': round(spent / 1000 / seconds),
  };
}

/** Microseconds on a processor, for each backend that serves blobfarm. Waiting for a busy machine is not counted. */
async function processorTimes() {
  const backends = await observe("SELECT pid FROM pg_stat_activity WHERE application_name = 'blobfarm'");
  return new Map(
    backends.map(({ pid }) => [pid, parseInt(readFileSync(`/proc/${pid}/schedstat`, 'utf8')) / 1000]),
  );
}
