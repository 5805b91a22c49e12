import { startNode } from '../harness/blobfarm.js';
import { preparePull, pullCold, push, timeTransfer } from '../harness/large-file.js';
import { interleave, medianOf, valuesOf } from '../harness/rounds.js';
import { MiB } from '../harness/sizes.js';
import { formatTime } from '../report/format.js';

const CLIENTS = 200;
const READ_BYTES = 'blobfarm_database_read_bytes_total';

export default {
  name: 'stampede',
  rounds: 1,
  rows: [
    { work: '200 clients, one cold 64 MiB file: database reads', atMost: 1, unit: 'read' },
    { work: '200 clients, one cold 64 MiB file: wait for the first byte', atMost: 0.5 },
  ],
  async run(context) {
    const size = context.scaled(64 * MiB, 8 * MiB);
    const node = await startNode(context.scope, await context.openDatabase());
    const record = await push(node, size);
    await pullCold(node, record);
    await node.cached(record);

    async function blobfarm() {
      await node.clearCache();
      const readBefore = await node.metric(READ_BYTES);
      const pulls = await Promise.all(Array.from({ length: CLIENTS }, () => preparePull(node, record)));
      let startedAt, filledAt, answers;
      const figures = await timeTransfer(node, CLIENTS * size, async () => {
        startedAt = performance.now();
        const filled = node.cached(record).then(() => performance.now());
        [filledAt, ...answers] = await Promise.all([filled, ...pulls.map((pull) => pull())]);
      });
      const wait = (Math.max(...answers.map(({ firstByteAt }) => firstByteAt)) - startedAt) / 1000;
      const fill = (filledAt - startedAt) / 1000;
      const reads = ((await node.metric(READ_BYTES)) - readBefore) / size;
      const { bytesPerSecond, busy, cpu } = figures;
      return { bytesPerSecond, busy, cpu: cpu / CLIENTS, reads, wait, fill, share: wait / fill };
    }

    const sides = await interleave({ ...context, warmUp: 0 }, { blobfarm });
    const [wait, fill] = ['wait', 'fill'].map((figure) => formatTime(medianOf(sides[0], figure)));
    const note = `The last client had its first byte after ${wait}; the fill took ${fill}.`;
    return [
      { values: valuesOf(sides[0], 'reads') },
      { values: valuesOf(sides[0], 'share'), against: 'the fill', note, sides },
    ];
  },
};
