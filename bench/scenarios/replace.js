import { randomBytes } from 'node:crypto';
import { startNode } from '../harness/blobfarm.js';
import { interleave, median, valuesOf } from '../harness/rounds.js';
import { KiB } from '../harness/sizes.js';
import { insist, verify } from '../harness/verify.js';
import { buildPrevious } from './previous.js';

const WRITES_PER_TURN = 3;

/** A turn for each row: the time of a write to a file that has just been read often enough to be leased. */
async function turnsOf({ scope, openDatabase }, name, program) {
  const node = await startNode(scope, await openDatabase(), { name, program });
  const body = randomBytes(16 * KiB);
  const timing = (write) => async () => {
    const times = [];
    while (times.length < WRITES_PER_TURN) {
      const { fileGuid, url: path } = await node.put(body);
      for (let count = 0; count < 30; count++) await verify(node, { path, body });
      const startedAt = performance.now();
      const { status } = await write(`/api/files/${fileGuid}`);
      times.push((performance.now() - startedAt) / 1000);
      insist(status < 300, `a write got ${status}`);
    }
    return { time: median(times) };
  };
  return [timing((path) => node.api('PUT', path, { body })), timing((path) => node.api('DELETE', path))];
}

export default {
  name: 'replace',
  rounds: 5,
  rows: ['A replace', 'A delete'].map((what) => ({
    work: `${what} of a leased file: added time`,
    atMost: 130,
    unit: 'ms',
  })),
  async run(context) {
    const ours = await turnsOf(context, 'blobfarm');
    const theirs = await turnsOf(context, 'without leases', buildPrevious(context.scope));
    const measurements = [];
    for (const row of ours.keys()) {
      const sides = await interleave(context, { blobfarm: ours[row], 'the previous release': theirs[row] });
      const [now, before] = sides.map((side) => valuesOf(side, 'time'));
      measurements.push({ values: now.map((time, round) => 1000 * (time - before[round])), sides });
    }
    return measurements;
  },
};
