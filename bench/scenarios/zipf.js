import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { raceOnMix } from '../harness/race.js';
import { GiB, KiB } from '../harness/sizes.js';
import { verify } from '../harness/verify.js';

const FILES = 10_000;
const REPLACES_PER_SECOND = 10;

/** How many files in a hundred have each size. In all they hold three times what the memory tier does. */
const SHARES = [
  [2 * KiB, 20],
  [8 * KiB, 30],
  [16 * KiB, 22],
  [32 * KiB, 14],
  [64 * KiB, 8],
  [256 * KiB, 5],
  [1024 * KiB, 1],
];

/** In an order that has nothing to do with size, and is the same in every run. */
function mixedBodies() {
  const sizes = SHARES.flatMap(([size, share]) => Array(share).fill(size));
  return sizes.map((_, index) => randomBytes(sizes[(50 + index * 37) % sizes.length]));
}

export default {
  name: 'zipf',
  needs: ['nginx', 'varnishd'],
  space: 2 * GiB,
  rows: [{ work: '10,000 mixed files, Zipf, 10 replaces a second', atLeast: 0.9 }],
  async run(context) {
    const count = context.scaled(FILES, 100);
    // The peers would not notice a replace, so none is made in their turns.
    const mix = {
      count,
      bodies: mixedBodies(),
      weightOf: (rank) => 1 / (rank + 1),
      during: replacer,
      byCpu: true,
    };
    return [await raceOnMix(context, mix)];
  },
};

/** Replaces files by the clock, popular ones more often, and requires the next request to show each one. */
function replacer(node, requests) {
  const underWay = new Map();
  let made = 0;
  const replace = async ({ fileGuid, path, body: { length } }) => {
    const body = randomBytes(length);
    await node.put(body, { fileGuid, type: 'image/jpeg' });
    await verify(node, { path, body });
  };
  return ({ seconds }) => {
    const replaces = Array.from({ length: seconds * REPLACES_PER_SECOND }, async (_, index) => {
      await sleep((index * 1000) / REPLACES_PER_SECOND);
      // Multiples of the golden ratio spread evenly over 0 to 1, and the power turns that into a Zipf rank.
      const file = requests[Math.floor(requests.length ** ((++made * 0.618034) % 1)) - 1];
      const work = Promise.resolve(underWay.get(file)).then(() => replace(file));
      underWay.set(file, work);
      await work;
    });
    return Promise.all(replaces);
  };
}
