// Which copies a fill, or a 404, may drop.
import { randomBytes, randomUUID } from 'node:crypto';
import { readdir } from 'node:fs/promises';
import { expect, it, vi } from 'vitest';
import { eventually } from '../support/eventually.js';
import { startGatedNode } from '../support/gated-node.js';
import { put } from '../support/stores.js';

const MB = 1 << 20;
const nameOf = ({ fileGuid, version }) => `${fileGuid}.${version}.dat`;
const namesIn = async (node) => (await readdir(node.cacheFolder)).sort();

/** A 10 MB folder that holds eight files of 1 MB, and a file of this size that is not cached. */
async function crowdedNode(size) {
  const node = await startGatedNode({ cacheSize: '10MB' });
  for (let count = 0; count < 8; count++) await node.get((await node.put(randomBytes(MB))).fileGuid);
  const bytes = randomBytes(size);
  return { node, bytes, large: await node.put(bytes), before: await namesIn(node) };
}

it.for([9.5 * MB, 3 * MB])('evicts nothing for the first two bytes of a file of %i', async (size) => {
  const { node, bytes, large, before } = await crowdedNode(size);
  expect((await node.get(large.fileGuid, { range: 'bytes=0-1' })).body).toEqual(bytes.subarray(0, 2));
  expect(await namesIn(node)).toEqual(before);
});

it('makes room for a file that is only ever read in ranges, once they add up to half of it', async () => {
  const { node, large, before } = await crowdedNode(9.5 * MB);
  await node.get(large.fileGuid, { range: `bytes=0-${MB}` });
  await node.get(large.fileGuid, { range: `bytes=${MB}-${6 * MB}` });
  expect(await namesIn(node)).toEqual(before);
  await node.get(large.fileGuid, { range: 'bytes=0-1' });
  await eventually(() => namesIn(node)).toEqual([nameOf(large)]);
});

it("evicts nothing for the spare fill that it makes while another worker's is slow", async () => {
  const { node, bytes, large, before } = await crowdedNode(1.5 * MB);
  const { fileGuid, version } = large;
  await node.diskIndex.reserve({ fileGuid, contentId: version, name: nameOf(large) }, bytes.length, 'evict');
  expect((await node.get(fileGuid)).body.equals(bytes)).toBe(true);
  expect(await namesIn(node)).toEqual(before);
});

it("keeps another worker's newer copy when the fill of the old version ends after it", async () => {
  const node = await startGatedNode({ chunkSize: '64KB', memoryCacheSize: 0 });
  const sibling = await node.startSibling();
  const bytes = randomBytes(MB);
  const { fileGuid } = await node.put(bytes);
  node.gate.holdAfter(2);
  const download = await node.open(fileGuid);

  const newer = await put(node.store, 'newer', { fileGuid });
  expect((await sibling.get(fileGuid)).text).toBe('newer');
  node.gate.open();
  expect((await download.read()).body.equals(bytes)).toBe(true);
  expect(await namesIn(node)).toEqual([nameOf(newer)]);
});

it('answers a 404 without waiting for the copies to be dropped', async () => {
  const node = await startGatedNode();
  const remove = vi.spyOn(node.diskIndex, 'remove').mockReturnValue(new Promise(() => {}));
  // A request that did wait would give up after two seconds, unless the clock stands still.
  vi.useFakeTimers({ toFake: ['setTimeout'] });
  const { status } = await node.get(randomUUID()).finally(() => vi.useRealTimers());
  expect([status, remove.mock.calls.length]).toEqual([404, 1]);
});
