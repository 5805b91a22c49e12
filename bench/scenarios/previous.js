// This release against the one before it. These run only when they are named.
import { randomBytes } from 'node:crypto';
import { buildRelease, PREVIOUS_RELEASE } from '../../test/support/releases.js';
import { seedDatabase } from '../databases/seed.js';
import { pathOf, startNode } from '../harness/blobfarm.js';
import { pullCold, push, timeTransfer } from '../harness/large-file.js';
import { watchCpu } from '../harness/processes.js';
import { interleave, ratios } from '../harness/rounds.js';
import { GiB, KiB, MiB } from '../harness/sizes.js';
import { insist, verify } from '../harness/verify.js';
import { load } from '../harness/wrk.js';
import { formatTime } from '../report/format.js';

const AGAINST = 'the previous release';
const SMALL_UPLOADS = 300;

export const buildPrevious = (scope) => buildRelease(PREVIOUS_RELEASE, scope.folder('previous'));

/** A turn for each row. */
async function turnsOf({ scope, openDatabase, scaled }, name, program) {
  const database = await openDatabase();
  const node = await startNode(scope, database, { name, program });
  const body = randomBytes(16 * KiB);
  const request = { path: pathOf(await node.put(body)), body };
  await verify(node, request);
  const size = scaled(64 * MiB, 8 * MiB);
  const large = await push(node, size);
  const transfer = async (work) => (await database.settle(), timeTransfer(node, size, work));
  return [
    (options) => load(scope, node, { ...request, tier: 'memory' }, options),
    async () => (await node.clearCache(), transfer(() => pullCold(node, large))),
    () => transfer(() => push(node, size)),
    async () => {
      const [cpuPer, startedAt] = [watchCpu(node), performance.now()];
      for (let count = 0; count < SMALL_UPLOADS; count++) await node.put(body);
      const seconds = (performance.now() - startedAt) / 1000;
      return { rate: SMALL_UPLOADS / seconds, ...cpuPer(SMALL_UPLOADS, seconds) };
    },
  ];
}

const cpu = {
  name: 'previous',
  space: 4 * GiB,
  rounds: 9,
  rows: ['a warm hit', 'a cold read of 64 MiB', 'an upload of 64 MiB', 'an upload of 16 KiB'].map((what) => ({
    work: `CPU time for ${what}`,
    atMost: 1.1,
  })),
  async run(context) {
    const ours = await turnsOf(context, 'blobfarm');
    const theirs = await turnsOf(context, AGAINST, buildPrevious(context.scope));
    const measurements = [];
    for (const row of ours.keys()) {
      const sides = await interleave(context, { blobfarm: ours[row], [AGAINST]: theirs[row] });
      measurements.push({ values: ratios(...sides, 'cpu'), against: AGAINST, sides });
    }
    return measurements;
  },
};

const upgrade = {
  name: 'upgrade',
  space: 4 * GiB,
  rounds: 1,
  rows: [{ work: 'The start that upgrades 1,000,000 files: time', atMost: 1.5 }],
  async run({ scope, openDatabase, scaled }) {
    const database = await openDatabase();
    const count = scaled(1_000_000, 1000);
    const fileAt = await seedDatabase(scope, database, count, [randomBytes(64)], buildPrevious(scope));
    const timeStart = async () => {
      const startedAt = performance.now();
      const node = await startNode(scope, database);
      const time = (performance.now() - startedAt) / 1000;
      await verify(node, { path: pathOf(fileAt(count - 1)), body: fileAt(0).body });
      insist((await node.api('GET', '/api/files')).json.total === count, 'files went missing');
      await node.stop();
      return time;
    };
    const [first, next] = [await timeStart(), await timeStart()];
    const note = `The node listened after ${formatTime(first)}, and at its next start after ${formatTime(next)}.`;
    return [{ values: [first / next], against: 'the next start', note }];
  },
};

export default [cpu, upgrade].map((scenario) => ({ ...scenario, onlyByName: true }));
