// Caches are keyed by content, so a new version with the same bytes costs no read.
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { whenReady } from '../farm/helpers.js';
import { plain, shapeOf } from '../images/pictures.js';
import { engines } from '../support/databases.js';
import { eventually } from '../support/eventually.js';
import { startNode } from '../support/node.js';
import { freshDatabase } from '../support/stores.js';

const picture = await plain(200, 100).png().toBuffer();

describe.for(engines)('a rename and a change of privacy on $name', (engine) => {
  if (engine.skip) return it.skip('needs the server');

  it('read no bytes and make no variant again, on any node, even after a restart', async () => {
    const database = await freshDatabase(engine);
    const start = (memoryCacheSize) => whenReady(startNode({ database: database.address, memoryCacheSize }));
    const [writer, reader] = [await start('8MB'), await start(0)];
    const { fileGuid, version, lastModifiedDate } = await writer.put(picture, { name: 'old.png' });
    const fetchBoth = async (node) => [
      await node.api('GET', `/cache/${fileGuid}`),
      await node.api('GET', `/cache/${fileGuid}?w=50`),
    ];
    const tiersOf = (answers) => answers.map(({ tier }) => tier);
    const [before] = await fetchBoth(writer);
    expect(tiersOf(await fetchBoth(reader))).toEqual(['database', 'database']);
    await eventually(async () =>
      (await reader.cached()).filter((name) => name.endsWith('.dat')),
    ).toHaveLength(2);

    await writer.api('PATCH', `/api/files/${fileGuid}`, { json: { name: 'new.png' } });
    // As if the second change came much later.
    await database.query(`UPDATE BlobfarmFiles SET LastModifiedDate = '2030-01-01T00:00:00.000Z'`);
    await writer.api('PATCH', `/api/files/${fileGuid}`, { json: { private: true } });

    expect(tiersOf(await fetchBoth(writer))).toEqual(['memory', 'memory']);
    expect(tiersOf(await fetchBoth(reader))).toEqual(['disk', 'disk']);
    const restarted = await whenReady(reader.restart());
    const [original, variant] = await fetchBoth(restarted);
    expect(original).toMatchObject({ tier: 'disk', body: picture });
    expect([variant.tier, await shapeOf(variant.body)]).toEqual(['disk', 'png 50x25']);
    expect(original.headers['content-disposition']).toContain('new.png');
    expect(original.headers.etag).not.toBe(before.headers.etag);
    expect((await restarted.get(fileGuid)).status).toBe(404);
    expect(await restarted.metric('blobfarm_database_read_bytes_total')).toBe(0);

    const { mtimeMs } = await stat(join(reader.cacheFolder, `${fileGuid}.${version}.dat`));
    expect(mtimeMs).toBeCloseTo(Date.parse(lastModifiedDate), -1);
    await Promise.all([writer.stop(), restarted.stop()]);
  });
});

it('resizes a picture once its wrong type has been corrected', async () => {
  const node = await startNode();
  const { fileGuid } = await node.put(picture, { type: 'video/mp4' });
  const resized = async () => (await node.get(fileGuid, {}, { query: '&w=50' })).status;
  expect(await resized()).toBe(415);
  await node.api('PATCH', `/api/files/${fileGuid}`, { json: { contentType: 'image/png' } });
  expect(await resized()).toBe(200);
});
