import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathOf, startNode } from './blobfarm.js';
import { againstFastest, interleave } from './rounds.js';
import { insist, verify } from './verify.js';
import { load } from './wrk.js';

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
export async function raceCaches(context, { peers, adapt = (request) => request, ...file }) {
  const { scope } = context;
  const { node, request: plain } = await startWarmNode(context, file);
  const request = await adapt(plain, node);
  const contenders = { [node.name]: (options) => load(scope, node, request, options) };
  for (const startPeer of peers) {
    const peer = await startPeer(scope, node);
    await verify(peer, plain);
    contenders[peer.name] = (options) => withoutOrigin(node, peer, () => load(scope, peer, request, options));
  }
  return againstFastest(await interleave(context, contenders));
}
