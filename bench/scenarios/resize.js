import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { startNode } from '../harness/blobfarm.js';
import { timeTransfer } from '../harness/large-file.js';
import { interleave, ratios } from '../harness/rounds.js';
import { insist } from '../harness/verify.js';
import { startBareSharp } from '../peers/bare.js';

const WIDTH = 320;
const PICTURES_PER_TURN = 4;

/** Enlarged noise, which comes to about the 4 MB of a phone's photograph. */
function makePhotograph() {
  const raw = { width: 400, height: 300, channels: 3 };
  const noise = randomBytes(raw.width * raw.height * raw.channels);
  return sharp(noise, { raw }).resize(4000, 3000).jpeg({ quality: 93 }).toBuffer();
}

async function timeEach(server, items, work) {
  const { seconds, cpu, busy } = await timeTransfer(server, 0, async () => {
    for (const item of items) await work(item);
  });
  return { time: seconds / items.length, cpu: cpu / items.length, busy };
}

export default {
  name: 'resize',
  rows: [{ work: 'Cold 12-megapixel JPEG to 320 px: time', atMost: 1.25 }],
  async run(context) {
    const { scope } = context;
    const photograph = await makePhotograph();
    const path = join(scope.folder('picture'), 'photograph.jpg');
    writeFileSync(path, photograph);
    const database = await context.openDatabase();
    const node = await startNode(scope, database);
    const bare = await startBareSharp(scope);

    const sides = await interleave(context, {
      // New files each time, so that neither the original nor the variant is in any cache.
      async blobfarm() {
        const uploads = Array.from({ length: PICTURES_PER_TURN }, () => node.put(photograph));
        const records = await Promise.all(uploads);
        await database.settle();
        const answers = [];
        const figures = await timeEach(node, records, async ({ fileGuid }) => {
          answers.push(await node.get(fileGuid, {}, { query: `&w=${WIDTH}` }));
        });
        for (const { status, tier, body } of answers) {
          insist(status === 200 && tier === 'database', `a cold variant got ${status} from ${tier}`);
          const { format, width } = await sharp(body).metadata();
          insist(format === 'jpeg' && width === WIDTH, `a variant was a ${format} of ${width} px`);
        }
        return figures;
      },
      'bare sharp': () =>
        timeEach(bare, Array(PICTURES_PER_TURN).fill(path), async (file) => {
          insist((await bare.call('resize', file, WIDTH)) === WIDTH, 'sharp gave another width');
        }),
    });
    const note = `The original holds ${(photograph.length / 1e6).toFixed(1)} MB.`;
    return [{ values: ratios(...sides, 'time'), against: 'bare sharp', note, sides }];
  },
};
