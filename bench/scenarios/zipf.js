import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { seedDatabase, seedFolder } from '../databases/seed.js';
import { pathOf, startNode } from '../harness/blobfarm.js';
import { withoutOrigin } from '../harness/race.js';
import { againstFastest, interleave } from '../harness/rounds.js';
import { GiB, KiB } from '../harness/sizes.js';
import { verify, verifyAll } from '../harness/verify.js';
import { prepareMix } from '../harness/wrk.js';
import { startNginx } from '../peers/nginx.js';
import { startVarnish } from '../peers/varnish.js';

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
  rows: [{ work: '10,000 mixed files, Zipf, 10 replaces a second', atLeast: 0.8 }],
  async run(context) {
    const { scope } = context;
    const count = context.scaled(FILES, 100);
    const database = await context.openDatabase();
    const fileAt = await seedDatabase(scope, database, count, mixedBodies());
    const files = Array.from({ length: count }, (_, rank) => fileAt(rank));
    const node = await startNode(scope, database, { folder: await seedFolder(scope, files) });
    const requests = files.map((file, rank) => ({ ...file, path: pathOf(file), weight: 1 / (rank + 1) }));

    const loadNode = await prepareMix(scope, node, requests);
    const replaceFor = replacer(node, requests);
    const contenders = {
      blobfarm: async (options) => (await Promise.all([loadNode(options), replaceFor(options.seconds)]))[0],
    };
    // The peers would not notice a replace, so none is made in their turns.
    for (const startPeer of [startNginx, startVarnish]) {
      const peer = await startPeer(scope, node);
      const loadPeer = await prepareMix(scope, peer, requests);
      contenders[peer.name] = (options) =>
        withoutOrigin(node, peer, () =>
          loadPeer(options).finally(() => verifyAll(peer, requests.slice(0, 100))),
        );
    }
    await database.settle();
    return [againstFastest(await interleave(context, contenders))];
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
  return (seconds) => {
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
