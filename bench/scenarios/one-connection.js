import { startNode } from '../harness/blobfarm.js';
import { startWarmNode } from '../harness/race.js';
import { interleave, median, medianOf, valuesOf } from '../harness/rounds.js';
import { KiB } from '../harness/sizes.js';
import { load } from '../harness/wrk.js';
import { startBareDriver } from '../peers/bare.js';
import { formatTime } from '../report/format.js';

export default {
  name: 'one-connection',
  rows: [{ work: 'One connection, warm: latency', atMost: 1 }],
  async run(context) {
    const { scope } = context;
    const { database, node, record, request } = await startWarmNode(context, { size: 16 * KiB });
    const relaxed = await startNode(scope, database, { flags: ['--max-stale', '1h'] });
    await relaxed.get(record.fileGuid);
    await relaxed.cached(record);
    const driver = await startBareDriver(scope, database);

    // One connection would take many times as long to warm the compiler up.
    for (const server of [node, relaxed]) await load(scope, server, request, { seconds: 2 });
    await driver.call('roundTrip', 0.5);

    const latencyOf = (server) => async (options) => {
      const figures = await load(scope, server, request, { ...options, connections: 1 });
      return { ...figures, time: 1 / figures.rate };
    };
    const sides = await interleave(
      { ...context, warmUp: 0 },
      {
        blobfarm: latencyOf(node),
        '--max-stale 1h': latencyOf(relaxed),
        'SELECT 1': async ({ seconds }) => ({ time: await driver.call('roundTrip', seconds / 4) }),
      },
    );

    // Not the added time over the round trip: on SQLite that would be noise divided by almost nothing.
    const [checked, unchecked, roundTrip] = sides.map((side) => valuesOf(side, 'time'));
    const values = checked.map((time, round) => time / (unchecked[round] + roundTrip[round]));
    const added = median(checked.map((time, round) => time - unchecked[round]));
    const note = `The check adds ${formatTime(added)}; a round trip takes ${formatTime(medianOf(sides[2], 'time'))}.`;
    return [{ values, against: 'no check plus one round trip', note, sides }];
  },
};
