import { startNode } from '../harness/blobfarm.js';
import { pullCold, push, timeTransfer } from '../harness/large-file.js';
import { interleave, ratios } from '../harness/rounds.js';
import { GiB, MiB } from '../harness/sizes.js';
import { insist } from '../harness/verify.js';
import { chunksOf, startBareDriver } from '../peers/bare.js';

export default {
  name: 'upload',
  rounds: 5,
  space: 5 * GiB,
  rows: [{ work: 'Upload of 256 MiB', atLeast: 0.7 }],
  async run(context) {
    const size = context.scaled(256 * MiB, 8 * MiB);
    const database = await context.openDatabase();
    const node = await startNode(context.scope, database);
    const driver = await startBareDriver(context.scope, database);

    let record;
    const sides = await interleave(context, {
      async blobfarm() {
        await database.settle();
        return timeTransfer(node, size, async () => (record = await push(node, size)));
      },
      async 'bare driver'() {
        const chunks = await chunksOf(database, record);
        await database.settle();
        let contentId;
        const figures = await timeTransfer(
          driver,
          size,
          async () => (contentId = await driver.call('write', chunks)),
        );
        const [{ stored }] = await database.query(
          `SELECT sum(length(Bytes)) AS stored FROM BlobfarmChunks WHERE ContentId = '${contentId}'`,
        );
        insist(Number(stored) === size, `the bare driver stored ${stored} of ${size} bytes`);
        return figures;
      },
    });
    await pullCold(node, record);
    return [{ values: ratios(...sides, 'bytesPerSecond'), against: 'the bare driver', sides }];
  },
};
