import { startNode } from '../harness/blobfarm.js';
import { pullCold, push, timeTransfer } from '../harness/large-file.js';
import { peakResidentBytesOf } from '../harness/processes.js';
import { GiB, MiB } from '../harness/sizes.js';

export default {
  name: 'memory',
  rounds: 1,
  space: 7 * GiB,
  rows: [{ work: '2 GiB in and out, cold: peak resident memory', atMost: 256, unit: 'MiB' }],
  async run({ scope, rounds, scaled, openDatabase }) {
    const size = scaled(2 * GiB, 8 * MiB);
    const database = await openDatabase();
    const [values, uploads, downloads] = [[], [], []];
    for (let round = 0; round < rounds; round++) {
      // The kernel keeps the peak for the life of a process, so each round needs a new one.
      const node = await startNode(scope, database);
      let record;
      uploads.push(await timeTransfer(node, size, async () => (record = await push(node, size))));
      downloads.push(await timeTransfer(node, size, () => pullCold(node, record)));
      await node.cached(record);
      values.push(peakResidentBytesOf(node.pid) / MiB);
      await node.clearCache();
      await node.stop();
    }
    const sides = [
      { name: 'in', turns: uploads },
      { name: 'out', turns: downloads },
    ];
    return [{ values, sides }];
  },
};
