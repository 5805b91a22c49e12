import { push, timeTransfer } from '../harness/large-file.js';
import { startWarmNode } from '../harness/race.js';
import { interleave, medianOf, ratios } from '../harness/rounds.js';
import { GiB, KiB, MiB } from '../harness/sizes.js';
import { loadForTail } from '../harness/wrk.js';
import { formatNumber } from '../report/format.js';

/** The hits stop after this, so that an upload that they starve still ends. */
const LONGEST_SECONDS = 30;

export default {
  name: 'busy-upload',
  rounds: 1,
  space: 4 * GiB,
  rows: [{ work: 'Warm hits during a 1 GiB upload: p99', atMost: 5 }],
  async run(context) {
    const { scope } = context;
    const size = context.scaled(GiB, 8 * MiB);
    const { database, node, request } = await startWarmNode(context, { size: 16 * KiB });
    await push(node, 8 * MiB);
    await loadForTail(scope, node, request, { seconds: 3 });

    const sides = await interleave(
      { ...context, warmUp: 0 },
      {
        async quiet({ seconds }) {
          await database.settle();
          return loadForTail(scope, node, request, { seconds: 3 * seconds });
        },
        async 'during the upload'() {
          let upload;
          const during = async () => (upload = await timeTransfer(node, size, () => push(node, size)));
          const figures = await loadForTail(scope, node, request, { seconds: LONGEST_SECONDS, during });
          return { ...figures, uploadSeconds: upload.seconds };
        },
      },
    );
    const seconds = medianOf(sides[1], 'uploadSeconds');
    const outlasted =
      seconds > LONGEST_SECONDS ? `, of which the first ${LONGEST_SECONDS} were under load` : '';
    const note = `The upload took ${formatNumber(seconds)} s${outlasted}.`;
    return [{ values: ratios(sides[1], sides[0], 'p99'), against: 'the quiet p99', note, sides }];
  },
};
