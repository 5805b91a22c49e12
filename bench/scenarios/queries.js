import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { seedDatabase, seedFolder } from '../databases/seed.js';
import { pathOf, startNode } from '../harness/blobfarm.js';
import { watchCpu } from '../harness/processes.js';
import { KiB } from '../harness/sizes.js';
import { verify } from '../harness/verify.js';
import { prepareMix } from '../harness/wrk.js';
import { formatNumber, formatTime } from '../report/format.js';

const FILES = 500;
const SECONDS = 4;
const RATES = [5, 15, 50, 500];

/** Requests at an even pace, each for the next of the files. */
function paced(node, requests, rate) {
  return async () => {
    const ask = (_, index) => sleep((index * 1000) / rate).then(() => verify(node, requests[index % FILES]));
    await Promise.all(Array.from({ length: rate * SECONDS }, ask));
  };
}

export default {
  name: 'queries',
  engines: ['postgres'],
  rounds: 1,
  rows: [
    { work: 'Statements of a worker, at its worst rate of hits', atMost: 40, unit: 'a second' },
    { work: 'Statements of an idle worker, for freshness', atMost: 0, unit: 'a second' },
  ],
  async run({ scope, openDatabase }) {
    // The database does the counting, so heartbeats and every other statement are included.
    const database = await openDatabase({ shared_preload_libraries: 'pg_stat_statements' });
    await database.query('CREATE EXTENSION pg_stat_statements');
    const fileAt = await seedDatabase(scope, database, FILES, [randomBytes(16 * KiB)]);
    const files = Array.from({ length: FILES }, (_, index) => fileAt(index));
    const node = await startNode(scope, database, { folder: await seedFolder(scope, files) });
    const requests = files.map((file) => ({ ...file, path: pathOf(file), weight: 1 }));
    const flatOut = await prepareMix(scope, node, requests);

    async function statementsDuring(work, pattern = '.') {
      await database.query('SELECT pg_stat_statements_reset()');
      const [cpuPer, startedAt] = [watchCpu(node), performance.now()];
      await work();
      const seconds = (performance.now() - startedAt) / 1000;
      const { databaseCpu } = cpuPer(seconds, seconds);
      const [{ calls }] = await database.query(`
        SELECT coalesce(sum(calls), 0)::int AS calls FROM pg_stat_statements
        WHERE query !~ 'pg_stat_statements' AND query ~ '${pattern}'`);
      return { rate: calls / seconds, databaseCpu };
    }

    await flatOut({ seconds: 2 });
    const busy = { 'full speed': await statementsDuring(() => flatOut({ seconds: SECONDS })) };
    for (const rate of RATES.toReversed()) {
      busy[`${rate} hits a second`] = await statementsDuring(paced(node, requests, rate));
    }
    await sleep(1500);
    const idle = await statementsDuring(() => sleep(SECONDS * 1000), 'Notices|Leases|AS differs');

    const each = Object.entries(busy).map(([name, { rate }]) => `${formatNumber(rate)} at ${name}`);
    const note = `${each.join('; ')}. At full speed PostgreSQL worked ${formatTime(busy['full speed'].databaseCpu)} in each second.`;
    return [
      { values: [Math.max(...Object.values(busy).map(({ rate }) => rate))], note },
      { values: [idle.rate] },
    ];
  },
};
