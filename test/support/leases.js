import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { untilPasses } from './eventually.js';

/** Keeps a node busy enough to hold a lease. Gives a function that ends it. */
export function keepAsking(node, fileGuid) {
  let isOver = false;
  const asking = (async () => {
    while (!isOver) await Promise.all([node.get(fileGuid).catch(() => {}), sleep(20)]);
  })();
  return () => ((isOver = true), asking);
}

/** Resolves once the node has answered thirty requests in a row without a check. */
export function answersUnchecked(node, fileGuid) {
  const checks = () => node.metric('blobfarm_check_batch_size_count');
  return untilPasses(async () => {
    const before = await checks();
    for (let asked = 0; asked < 30; asked++) expect((await node.get(fileGuid)).status).toBe(200);
    expect(await checks()).toBe(before);
  }, 60_000);
}
