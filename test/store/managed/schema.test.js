import { readdir } from 'node:fs/promises';
import { describe, expect, it } from 'vitest';
import { SCHEMA_VERSION } from '../../../src/store/managed/migrate.js';
import { engines } from '../../support/databases.js';
import { count, freshDatabase, list, put, storeOn } from '../../support/stores.js';

describe.for(engines)('the schema on $name', (engine) => {
  if (engine.skip) return it.skip('needs the server');

  it('is made once when twelve nodes start together, and refused when it is newer than the program', async () => {
    const database = await freshDatabase(engine);
    await expect(storeOn(database, { access: 'read' })).rejects.toMatchObject({ code: 'invalid-setting' });

    const stores = await Promise.all(Array.from({ length: 12 }, () => storeOn(database)));
    await put(stores[0], 'x');
    expect((await list(stores[11])).total).toBe(1);
    expect(await count(database, 'BlobfarmSchema')).toBe((await numberedFiles(engine)).length);

    await database.query('INSERT INTO BlobfarmSchema (Version) VALUES (999)');
    await expect(storeOn(database)).rejects.toThrow(/schema version 999.*Upgrade blobfarm/);
  }, 180_000);
});

it('has the same numbered files for every engine', async () => {
  const [first, ...others] = await Promise.all(engines.map(numberedFiles));
  expect(others).toEqual([first, first]);
  expect(first).toHaveLength(SCHEMA_VERSION);
});

async function numberedFiles(engine) {
  return (await readdir(new URL(`../../../sql/${engine.id}`, import.meta.url))).filter((name) =>
    /^\d/.test(name),
  );
}
