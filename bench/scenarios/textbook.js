import { startWarmNode } from '../harness/race.js';
import { interleave, ratios } from '../harness/rounds.js';
import { KiB } from '../harness/sizes.js';
import { load } from '../harness/wrk.js';
import { startTextbook } from '../peers/textbook.js';

export default {
  name: 'textbook',
  rounds: 3,
  rows: [{ work: 'Warm 16 KiB, against the textbook design', atLeast: 15 }],
  async run(context) {
    const { scope } = context;
    const { database, node, record, request } = await startWarmNode(context, { size: 16 * KiB });
    const textbook = await startTextbook(scope, database, record, request.body);
    const sides = await interleave(context, {
      blobfarm: (options) => load(scope, node, request, options),
      Express: (options) => load(scope, textbook, request, options),
    });
    return [{ values: ratios(...sides, 'rate'), against: 'Express', sides }];
  },
};
