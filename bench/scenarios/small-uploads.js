import { startNode } from '../harness/blobfarm.js';
import { watchCpu } from '../harness/processes.js';
import { interleave, ratios } from '../harness/rounds.js';
import { GiB } from '../harness/sizes.js';
import { loadWithUploads } from '../harness/wrk.js';
import { startBareDriver } from '../peers/bare.js';

const SIZE = 20_000;
const IN_FLIGHT = 200;

export default {
  name: 'small-uploads',
  rounds: 3,
  space: 2 * GiB,
  rows: [{ work: `${IN_FLIGHT} uploads of 20 KB in flight`, atLeast: 0.7 }],
  async run(context) {
    const { scope } = context;
    const database = await context.openDatabase();
    const node = await startNode(scope, database);
    const driver = await startBareDriver(scope, database);
    const sides = await interleave(
      { ...context, seconds: 3 * context.seconds },
      {
        async blobfarm({ seconds }) {
          await database.settle();
          return loadWithUploads(scope, node, SIZE, { seconds, connections: IN_FLIGHT });
        },
        async 'bare driver'({ seconds }) {
          await database.settle();
          const cpuPer = watchCpu(driver);
          const count = await driver.call('storeFiles', SIZE, seconds);
          return { rate: count / seconds, ...cpuPer(count, seconds) };
        },
      },
    );
    return [{ values: ratios(...sides, 'rate'), against: 'the bare driver', sides }];
  },
};
