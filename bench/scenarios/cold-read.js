import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { startNode } from '../harness/blobfarm.js';
import { pullCold, push, timeTransfer } from '../harness/large-file.js';
import { interleave, ratios } from '../harness/rounds.js';
import { GiB, MiB } from '../harness/sizes.js';
import { insist } from '../harness/verify.js';
import { chunksOf, startBareDriver } from '../peers/bare.js';

export default {
  name: 'cold-read',
  rounds: 5,
  space: 2 * GiB,
  rows: [{ work: 'Cold read of 256 MiB', atLeast: 0.7 }],
  async run(context) {
    const { scope } = context;
    const size = context.scaled(256 * MiB, 8 * MiB);
    const database = await context.openDatabase();
    const node = await startNode(scope, database);
    const record = await push(node, size);
    const chunks = await chunksOf(database, record);
    const driver = await startBareDriver(scope, database);
    const copy = join(scope.folder('bare'), 'copy');

    const readBare = (path) => async () => {
      rmSync(copy, { force: true });
      await database.settle();
      return timeTransfer(driver, size, async () => {
        insist((await driver.call('read', chunks, path)) === size, 'the bare driver missed some bytes');
      });
    };
    const sides = await interleave(context, {
      async blobfarm() {
        await node.clearCache();
        await database.settle();
        return timeTransfer(node, size, () => pullCold(node, record).then(() => node.cached(record)));
      },
      'bare driver': readBare(copy),
      'bare driver, no file': readBare(undefined),
    });
    return [{ values: ratios(sides[0], sides[1], 'bytesPerSecond'), against: 'the bare driver', sides }];
  },
};
