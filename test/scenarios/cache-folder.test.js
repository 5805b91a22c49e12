import { randomBytes, randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { open, readdir, readlink, rm, stat, truncate, utimes, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { sqlite } from '../support/databases.js';
import { eventually } from '../support/eventually.js';
import { startNode } from '../support/node.js';

async function cachedFile(node, size = 100_000, fileGuid = randomUUID()) {
  const bytes = randomBytes(size);
  const { version } = await node.put(bytes, { fileGuid });
  await node.get(fileGuid);
  const name = `${fileGuid}.${version}.dat`;
  /** The tier that answers, provided that its bytes are right. */
  const tier = async (from = node) => {
    const answer = await from.get(fileGuid);
    return answer.body.equals(bytes) ? answer.tier : 'wrong bytes';
  };
  return { bytes, fileGuid, name, path: join(node.cacheFolder, name), tier };
}

function keepingItsTime(change) {
  return async (path) => {
    const { atime, mtime } = await stat(path);
    await change(path);
    await utimes(path, atime, mtime);
  };
}

const overwrite = keepingItsTime(async (path) => {
  const file = await open(path, 'r+');
  await file.write('damage', (await file.stat()).size - 1000);
  await file.close();
});

describe('with the memory tier off', () => {
  let node;
  beforeAll(async () => (node = await startNode({ memoryCacheSize: 0 })));

  it.each([
    ['cut to zero bytes, its time kept', keepingItsTime((path) => truncate(path))],
    ['overwritten in place, its size and time kept', overwrite],
    ['given another time', (path) => utimes(path, new Date(), new Date('2001-01-01'))],
    ['deleted', (path) => rm(path)],
    ['deleted with its folder', (path) => rm(join(path, '..'), { recursive: true })],
  ])('fetches a copy again that was %s', async (_, damage) => {
    const file = await cachedFile(node);
    expect(await file.tier()).toBe('disk');
    await damage(file.path);
    expect([await file.tier(), await file.tier()]).toEqual(['database', 'disk']);
  });

  it('finishes a download from the database when its copy is damaged halfway', async () => {
    const file = await cachedFile(node, 24 << 20);
    const download = await node.open(file.fileGuid);
    await overwrite(file.path);
    expect([download.tier, (await download.read()).body.equals(file.bytes)]).toEqual(['disk', true]);
  });

  it('serves from the database while the folder cannot be written, and caches again afterwards', async () => {
    // Permissions would not stop root.
    await rm(node.cacheFolder, { recursive: true });
    await writeFile(node.cacheFolder, 'in the way');
    const file = await cachedFile(node);
    expect(await file.tier()).toBe('database');
    expect(node.logs()).toContainEqual(expect.objectContaining({ level: 'warn' }));
    expect(await node.metric('blobfarm_fills_total{outcome="disk-failed"}')).toBe(2);
    await rm(node.cacheFolder);
    expect([await file.tier(), await file.tier()]).toEqual(['database', 'disk']);
  });

  it.skipIf(!existsSync('/proc/self/fd'))(
    'lets go of its files after fifty cancelled downloads',
    async () => {
      const { fileGuid } = await node.put(randomBytes(24 << 20));
      const descriptors = async () => {
        const folder = `/proc/${node.pid}/fd`;
        const targets = await Promise.all(
          (await readdir(folder)).map((name) => readlink(join(folder, name)).catch(() => '')),
        );
        // One snapshot for sendfile may stay, because the file is in demand.
        const snapshot = targets.findIndex(
          (target) => target.includes(fileGuid) && target.endsWith('.tmp (deleted)'),
        );
        return targets.filter(
          (target, index) =>
            index !== snapshot && (target.startsWith('socket:') || target.includes(fileGuid)),
        ).length;
      };
      const before = await descriptors();
      for (const tier of ['cold', 'warm']) {
        if (tier === 'warm') await node.get(fileGuid);
        const downloads = await Promise.all(Array.from({ length: 25 }, () => node.open(fileGuid)));
        expect(await descriptors()).toBeGreaterThan(before);
        for (const { stream } of downloads) stream.destroy();
      }
      await eventually(descriptors).toBeLessThanOrEqual(before);
    },
  );
});

it('reuses the folder after a restart, but for what was damaged or left half-written', async () => {
  const node = await startNode();
  const [sound, damaged] = [await cachedFile(node), await cachedFile(node)];
  await node.kill();
  await overwrite(damaged.path);
  await writeFile(`${sound.path}.0123456789ab.tmp`, 'half');

  const restarted = await node.restart();
  expect([await sound.tier(restarted), await sound.tier(restarted)]).toEqual(['disk', 'memory']);
  expect(await damaged.tier(restarted)).toBe('database');
  await eventually(restarted.cached).toEqual([sound.name, damaged.name].sort());
});

it('stays within its size by dropping the least recently used, and never touches files of others', async () => {
  const node = await startNode({ cacheSize: 350_000 });
  const foreign = [
    'notes.txt',
    'photo.dat',
    `${randomUUID()}.dat`,
    `${randomUUID()}.backup.dat`,
    'upload.tmp',
  ];
  for (const name of foreign) await writeFile(join(node.cacheFolder, name), 'not ours');
  const [first, , third] = [await cachedFile(node), await cachedFile(node), await cachedFile(node)];
  expect(await first.tier()).toBe('memory');
  const fourth = await cachedFile(node);
  const tooLarge = await cachedFile(node, 5 << 20);
  expect(await tooLarge.tier()).toBe('database');
  expect(await node.cached()).toEqual([first.name, third.name, fourth.name, ...foreign].sort());

  const smaller = await node.restart({ cacheSize: 150_000 });
  await eventually(smaller.cached).toHaveLength(foreign.length + 1);
  await smaller.api('POST', '/api/cache/clear', { json: {} });
  expect(await smaller.cached()).toEqual(foreign.sort());
});

it('keeps memory within its size', async () => {
  const node = await startNode({ memoryCacheSize: '160KB' });
  const files = [];
  for (let count = 0; count < 20; count++) files.push(await cachedFile(node, 10 * 1024));
  expect(await node.metric('blobfarm_cache_bytes{tier="memory"}')).toBe(160 * 1024);
  expect([await files[19].tier(), await files[0].tier()]).toEqual(['memory', 'disk']);
  expect(await (await cachedFile(node, 11 * 1024)).tier()).toBe('disk');
});

describe('with the memory tier full of popular files', () => {
  async function setUp(settings) {
    const node = await startNode({ memoryCacheSize: '160KB', ...settings });
    const files = [];
    // Not random FileGuids, two of which might share a counter.
    for (let number = 10; number < 46; number++)
      files.push(await cachedFile(node, 10 * 1024, `00000000-0000-0000-0000-0000000000${number}`));
    const [rare, popular] = [files.slice(0, 20), files.slice(20)];
    for (let round = 0; round < 3; round++) await tiersOf(popular);
    return { rare, popular };
  }
  const tiersOf = async (files) => new Set(await Promise.all(files.map((file) => file.tier())));

  it('keeps them when a crawler walks through the folder', async () => {
    const { rare, popular } = await setUp();
    expect(await tiersOf(rare)).toEqual(new Set(['disk']));
    expect(await tiersOf(popular)).toEqual(new Set(['memory']));
  });

  it('takes in a file that has become more popular than they are', async () => {
    const { rare } = await setUp();
    const tiers = [];
    for (let count = 0; count < 5; count++) tiers.push(await rare[0].tier());
    expect(tiers).toEqual(['disk', 'disk', 'disk', 'disk', 'memory']);
  });

  it('takes in a rare file that the folder has lost, or cannot hold', async () => {
    const withFolder = await setUp();
    await rm(withFolder.rare[0].path);
    for (const { rare } of [withFolder, await setUp({ cacheSize: 0 })])
      expect([await rare[0].tier(), await rare[0].tier()]).toEqual(['database', 'memory']);
  });
});

it("notices damage to a copy of an existing table's file, which has no stored hash", async () => {
  const database = await sqlite.create();
  onTestFinished(database.drop);
  const fileGuid = randomUUID();
  await database.query(`
    CREATE TABLE Files (FileGuid TEXT PRIMARY KEY, Content BLOB, LastModifiedDate TEXT);
    INSERT INTO Files VALUES ('${fileGuid}', zeroblob(5000), '2020-01-01 00:00:00')`);
  const node = await startNode({ database: database.address, table: 'Files', memoryCacheSize: 0 });
  await node.get(fileGuid);
  await overwrite(join(node.cacheFolder, (await node.cached())[0]));
  expect(await node.get(fileGuid)).toMatchObject({ tier: 'database', body: Buffer.alloc(5000) });
  expect((await node.get(fileGuid)).tier).toBe('disk');
});
