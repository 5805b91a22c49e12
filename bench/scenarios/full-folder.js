import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { seedDatabase, seedFolder } from '../databases/seed.js';
import { pathOf, startNode } from '../harness/blobfarm.js';
import { interleave, medianOf, ratios } from '../harness/rounds.js';
import { until } from '../harness/scope.js';
import { GiB, KiB } from '../harness/sizes.js';
import { insist, verify } from '../harness/verify.js';
import { loadForTail } from '../harness/wrk.js';
import { formatNumber, formatTime } from '../report/format.js';

const FILE_SIZE = KiB;
const EVICTIONS = 'blobfarm_evictions_total{tier="disk"}';

/** From the start of the process to its first answer, which must come from the folder. */
async function measureStart(context, { database, folder, files }) {
  const firstHitWith = (folder) => async () => {
    const startedAt = performance.now();
    const node = await startNode(context.scope, database, { folder });
    await verify(node, { path: pathOf(files[0]), body: files[0].body, tier: 'disk' });
    const time = (performance.now() - startedAt) / 1000;
    await node.stop();
    return { time };
  };
  const sides = await interleave(context, {
    'full folder': firstHitWith(folder),
    'one file': firstHitWith(await seedFolder(context.scope, [files[0]])),
  });
  return { values: ratios(...sides, 'time'), against: 'a folder of one file', sides };
}

/** The folder is at its limit, and each round asks for a cold file that pushes out a share of the copies. */
async function measureEviction(context, { database, folder, files }) {
  const { scope, rounds } = context;
  const startedAt = performance.now();
  const node = await startNode(scope, database, {
    folder,
    flags: ['--cache-size', files.length * FILE_SIZE],
  });
  const isScanned = async () => (await node.metric('blobfarm_cache_files{tier="disk"}')) === files.length;
  await until('the scan', isScanned, 100);
  const scan = (performance.now() - startedAt) / 1000;

  const request = { path: pathOf(files[0]), body: files[0].body, tier: 'memory' };
  await verify(node, { ...request, tier: 'disk' });
  const body = randomBytes(Math.floor(files.length / Math.max(20, 2 * rounds)) * FILE_SIZE);
  const sides = await interleave(context, {
    async evicting({ seconds }) {
      const record = await node.put(body);
      const before = await node.metric(EVICTIONS);
      const cold = { path: pathOf(record), body, tier: 'database' };
      const during = () => Promise.all([verify(node, cold), sleep(1000 * seconds)]);
      const figures = await loadForTail(scope, node, request, { seconds, during });
      await node.cached(record);
      const evicted = (await node.metric(EVICTIONS)) - before;
      insist(evicted > 0, 'a full folder took another file and dropped none');
      return { ...figures, evicted };
    },
    async quiet(options) {
      await database.settle();
      return loadForTail(scope, node, request, options);
    },
  });
  const evicted = formatNumber(medianOf(sides[0], 'evicted'));
  const note = `Each round evicted ${evicted} copies. The scan ended ${formatTime(scan)} after the start.`;
  return { values: ratios(...sides, 'p99'), against: 'the quiet p99', note, sides };
}

export default {
  name: 'full-folder',
  rounds: 3,
  space: GiB,
  rows: [
    { work: '100,000 cached files: time to the first hit', atMost: 1.5 },
    { work: '100,000 cached files: p99 of hits during eviction', atMost: 5 },
  ],
  async run(context) {
    const count = context.scaled(100_000, 1000);
    const database = await context.openDatabase();
    const fileAt = await seedDatabase(context.scope, database, count, [randomBytes(FILE_SIZE)]);
    const files = Array.from({ length: count }, (_, number) => fileAt(number));
    const seeded = { database, files, folder: await seedFolder(context.scope, files) };
    await database.settle();
    return [await measureStart(context, seeded), await measureEviction(context, seeded)];
  },
};
