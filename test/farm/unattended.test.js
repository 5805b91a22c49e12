// What a node does of its own accord. These wait for its real timers, a minute at most, so they all run at once.
import { describe, it } from 'vitest';
import { engines } from '../support/databases.js';
import { untilPasses } from '../support/eventually.js';
import { startNode } from '../support/node.js';
import { childrenOf, farmOf, whenReady } from './helpers.js';

const concurrently = { concurrent: true, timeout: 180_000 };

for (const engine of engines) {
  describe.skipIf(engine.skip)(`on ${engine.name}`, concurrently, () => {
    it('tells who is up, down and gone, and drops outdated copies unasked', async ({
      expect,
      onTestFinished,
    }) => {
      const database = await engine.create();
      const join = (nodeName) => whenReady(startNode({ database: database.address, nodeName }));
      const [reader, writer] = await Promise.all([join('web2'), join('web10')]);
      onTestFinished(() => Promise.all([reader.kill(), writer.kill()]).then(() => database.drop()));
      const health = async () => (await farmOf(reader)).nodes.map((node) => `${node.name} ${node.health}`);

      const [kept, replaced, deleted] = await Promise.all(['a', 'b', 'c'].map((text) => writer.put(text)));
      for (const { fileGuid } of [kept, replaced, deleted]) await reader.get(fileGuid);
      await writer.put('new', { fileGuid: replaced.fileGuid });
      await writer.api('DELETE', `/api/files/${deleted.fileGuid}`);
      await untilPasses(async () => {
        expect(await farmOf(writer)).toMatchObject({
          scope: 'farm',
          nodes: [{ name: 'web2', health: 'up', hits: { database: 3 } }, { name: 'web10' }],
        });
        expect(await health()).toEqual(['web2 up', 'web10 up']);
      });

      await writer.kill();
      await untilPasses(async () => expect(await health()).toEqual(['web2 up', 'web10 down']));
      const returned = await writer.restart();
      await untilPasses(async () => expect(await health()).toEqual(['web2 up', 'web10 up']));
      await returned.stop();
      expect(await health()).toEqual(['web2 up']);

      await untilPasses(async () => {
        expect(await reader.cached()).toEqual([`${kept.fileGuid}.${kept.version}.dat`]);
        expect(await reader.metric('blobfarm_cache_files{tier="memory"}')).toBe(1);
      }, 120_000);
      expect(reader.output() + returned.output()).not.toContain('"level":"warn"');
    });
  });
}

describe('on any database', concurrently, () => {
  it('warns when two nodes have one name', async ({ expect }) => {
    const one = await startNode({ nodeName: 'web' });
    const other = await startNode({ nodeName: 'web', database: one.database });
    await untilPasses(() => {
      for (const node of [one, other]) expect(node.output()).toContain('Another node has the same name');
    });
    await Promise.all([one.kill(), other.kill()]);
  });

  it('keeps its heartbeat while a worker hangs, and then replaces that worker', async ({
    expect,
    onTestFinished,
  }) => {
    const node = await startNode({ workers: 2, nodeName: 'a' });
    const observer = await startNode({ database: node.database, nodeName: 'b' });
    const [hung] = childrenOf(node);
    onTestFinished(() => childrenOf(node).includes(hung) && process.kill(hung, 'SIGKILL'));
    process.kill(hung, 'SIGSTOP');

    const seen = new Set();
    await untilPasses(async () => {
      seen.add((await farmOf(observer)).nodes.find(({ name }) => name === 'a').health);
      expect(childrenOf(node).filter((pid) => pid !== hung)).toHaveLength(2);
    }, 120_000);
    expect([...seen]).toEqual(['up']);
    expect(node.output()).toContain('A worker has stopped answering');
  });
});
