import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { seedDatabase, seedFolder } from '../databases/seed.js';
import { startNginx } from '../peers/nginx.js';
import { startVarnish } from '../peers/varnish.js';
import { pathOf, startNode } from './blobfarm.js';
import { againstBest, interleave } from './rounds.js';
import { insist, verify, verifyAll } from './verify.js';
import { load, prepareMix } from './wrk.js';

/** Starts a node that holds one file in its cache. Gives both, and the request that `tier` must answer. */
export async function startWarmNode({ scope, openDatabase }, { size, tier = 'memory', flags, database }) {
  database ??= await openDatabase();
  const node = await startNode(scope, database, { flags });
  const body = randomBytes(size);
  const record = await node.putWarm(body);
  return { database, node, record, request: { path: pathOf(record), body, tier } };
}

/** A peer that went back to its origin would be measured at less than its best. */
export async function withoutOrigin(origin, peer, work) {
  // The origin may still be answering what was left of its own turn.
  let before = await origin.downloadsAnswered();
  for (let earlier; earlier !== before; before = await origin.downloadsAnswered()) {
    earlier = before;
    await sleep(50);
  }
  const result = await work();
  insist((await origin.downloadsAnswered()) === before, `${peer.name} did not answer from its cache`);
  return result;
}

/** One URL on a node, and on caches that were filled from it. `adapt` may change the request after the fill. */
export async function raceCaches(context, { peers, byCpu, adapt = (request) => request, ...file }) {
  const { scope } = context;
  const { node, request: plain } = await startWarmNode(context, file);
  const request = await adapt(plain, node);
  const contenders = { [node.name]: (options) => load(scope, node, request, options) };
  for (const startPeer of peers) {
    const peer = await startPeer(scope, node);
    await verify(peer, plain);
    contenders[peer.name] = (options) => withoutOrigin(node, peer, () => load(scope, peer, request, options));
  }
  return againstBest(await interleave(context, contenders), { byCpu });
}

/** Many files on a node and on both caches. `during(node, requests)` gives work to do in the node's turns. */
export async function raceOnMix(context, { count, bodies, weightOf, during, byCpu }) {
  const { scope } = context;
  const database = await context.openDatabase();
  const fileAt = await seedDatabase(scope, database, count, bodies);
  const files = Array.from({ length: count }, (_, rank) => fileAt(rank));
  const node = await startNode(scope, database, { folder: await seedFolder(scope, files) });
  const requests = files.map((file, rank) => ({ ...file, path: pathOf(file), weight: weightOf(rank) }));

  const loadNode = await prepareMix(scope, node, requests);
  const work = during?.(node, requests);
  const contenders = {
    blobfarm: async (options) => (await Promise.all([loadNode(options), work?.(options)]))[0],
  };
  for (const startPeer of [startNginx, startVarnish]) {
    const peer = await startPeer(scope, node);
    const loadPeer = await prepareMix(scope, peer, requests);
    contenders[peer.name] = (options) =>
      withoutOrigin(node, peer, () =>
        loadPeer(options).finally(() => verifyAll(peer, requests.slice(0, 100))),
      );
  }
  await database.settle();
  // Until the node has seen enough of each file to have it where it will stay.
  await contenders.blobfarm({ seconds: count > 1000 ? 10 : 1 });
  return againstBest(await interleave(context, contenders), { byCpu });
}
