import { randomBytes } from 'node:crypto';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { startNode } from '../harness/blobfarm.js';
import { timeTransfer } from '../harness/large-file.js';
import { interleave, ratios } from '../harness/rounds.js';
import { until } from '../harness/scope.js';
import { GiB } from '../harness/sizes.js';
import { insist } from '../harness/verify.js';
import { startBareSharp } from '../peers/bare.js';

const WIDTH = 320;
const PICTURES_PER_TURN = 4;

/** A turn is a number of pictures, not a time. These come to about the two seconds that a load under wrk gets. */
const WARM_UP_TURNS = 8;

/** Enlarged noise, which comes to about the 4 MB of a phone's photograph. */
function makePhotograph() {
  const raw = { width: 400, height: 300, channels: 3 };
  const noise = randomBytes(raw.width * raw.height * raw.channels);
  return sharp(noise, { raw }).resize(4000, 3000).jpeg({ quality: 93 }).toBuffer();
}

function hasVariantsOf(folder, records) {
  const variants = readdirSync(folder).filter((name) => /\.\w{16}\.dat$/.test(name));
  return records.every(({ fileGuid }) => variants.some((name) => name.startsWith(fileGuid)));
}

async function timeEach(server, items, work) {
  const { seconds, cpu, busy } = await timeTransfer(server, 0, async () => {
    for (const item of items) await work(item);
  });
  return { time: seconds / items.length, cpu: cpu / items.length, busy };
}

export default {
  name: 'resize',
  rounds: 11,
  space: GiB,
  rows: [
    { work: '12-megapixel JPEG to 320 px, the original on the node: time' },
    { work: '12-megapixel JPEG to 320 px, the original in the database: time' },
  ],
  async run(context) {
    const { scope } = context;
    const photograph = await makePhotograph();
    const path = join(scope.folder('picture'), 'photograph.jpg');
    writeFileSync(path, photograph);
    const database = await context.openDatabase();
    const folder = scope.folder('cache');
    const node = await startNode(scope, database, { folder });
    const bare = await startBareSharp(scope);

    // Each file is resized once, so that its variant is in no cache. All are stored before any turn is timed.
    const count = (WARM_UP_TURNS + context.rounds) * PICTURES_PER_TURN;
    const [cached, uncached] = [[], []];
    for (let made = 0; made < count; made++) {
      cached.push(await node.putWarm(photograph));
      uncached.push(await node.put(photograph));
    }
    await database.settle();

    const resizeSomeOf = (unused) => async () => {
      const records = unused.splice(0, PICTURES_PER_TURN);
      const answers = [];
      const figures = await timeEach(node, records, async ({ fileGuid }) => {
        answers.push(await node.get(fileGuid, {}, { query: `&w=${WIDTH}` }));
      });
      // The last variant is written after its answer, and that work must not fall into another side's turn.
      await until('the variants in the cache folder', () => hasVariantsOf(folder, records));
      for (const { status, tier, body } of answers) {
        insist(status === 200 && tier === 'database', `a cold variant got ${status} from ${tier}`);
        const { format, width } = await sharp(body).metadata();
        insist(format === 'jpeg' && width === WIDTH, `a variant was a ${format} of ${width} px`);
      }
      return figures;
    };
    const contenders = {
      'original on the node': resizeSomeOf(cached),
      'original in the database': resizeSomeOf(uncached),
      'bare sharp': () =>
        timeEach(bare, Array(PICTURES_PER_TURN).fill(path), async (file) => {
          insist((await bare.call('resize', file, WIDTH)) === WIDTH, 'sharp gave another width');
        }),
    };
    await interleave({ rounds: WARM_UP_TURNS, warmUp: 0 }, contenders);
    const [onNode, inDatabase, baseline] = await interleave({ ...context, warmUp: 0 }, contenders);
    return [onNode, inDatabase].map((side) => ({
      values: ratios(side, baseline, 'time'),
      against: 'bare sharp',
      sides: [side, baseline],
    }));
  },
};
