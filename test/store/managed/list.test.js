import { beforeAll, describe, expect, it } from 'vitest';
import { engines } from '../../support/databases.js';
import { list, openPair, put, remove, walk } from '../../support/stores.js';

const FILES = [
  ['100%.txt', 'text/plain'],
  ['a_b.txt', 'Text/Plain; charset=utf-8'],
  ['a[b].png', 'image/png'],
  ['axb.png', 'image/png'],
  ['Same', 'image/svg+xml'],
  ['same', 'imagery/x'],
  ['SAME', 'image-x/y'],
  ['Zebra', 'video/mp4'],
  ['Élan', 'video/mp4'],
  ['日本語', 'video/mp4'],
];

describe.for(engines)('the list on $name', (engine) => {
  if (engine.skip) return it.skip('needs the server');
  let store;
  beforeAll(async () => {
    const pair = await openPair(engine);
    store = pair.other;
    for (const [index, [name, contentType]] of FILES.entries()) {
      const date = new Date(Date.UTC(2020, 0, 1, 0, 0, 0, index % 4));
      const dates = { firstModifiedDate: date, lastModifiedDate: date };
      await put(pair.store, 'x'.repeat(index % 3), { name, contentType, dates });
    }
    await remove(pair.store, (await put(pair.store, 'deleted')).fileGuid);
    return pair.close;
  });

  const VALUES = {
    name: (file) => file.name.toLowerCase().replace('é', 'e'),
    size: (file) => file.content.size,
    lastModifiedDate: (file) => file.lastModifiedDate.getTime(),
  };
  it.for(Object.keys(VALUES))('walks by %s in both directions, through ties, once each', async (key) => {
    const ascending = await walk(store, { sort: key, pageSize: '2' });
    expect(ascending.map(({ name }) => name).sort()).toEqual(FILES.map(([name]) => name).sort());
    expect(ascending.map(VALUES[key])).toEqual(ascending.map(VALUES[key]).sort());
    expect(await walk(store, { sort: `-${key}`, pageSize: '3' })).toEqual(ascending.toReversed());
  });

  it('numbers its pages, and gives the last for one past the end', async () => {
    const all = await list(store);
    expect(all).toMatchObject({ total: FILES.length, page: 1, next: null });
    expect((await list(store, { pageSize: '4', page: '2' })).files).toEqual(all.files.slice(4, 8));
    expect(await list(store, { pageSize: '4', page: '99' })).toMatchObject({
      page: 3,
      files: all.files.slice(8),
    });
  });

  it.for([
    [{ q: '%' }, ['100%.txt']],
    [{ q: '_' }, ['a_b.txt']],
    [{ q: '[b]' }, ['a[b].png']],
    [{ q: 'éLAN' }, ['Élan']],
    [{ q: 'E\u0301lan' }, ['Élan']],
    [{ q: 'elan' }, ['Élan']],
    [{ q: '本' }, ['日本語']],
    [{ type: 'text/plain' }, ['100%.txt', 'a_b.txt']],
    [{ type: 'image/*' }, ['a[b].png', 'axb.png', 'Same']],
    [{ type: 'image/*', q: 'same' }, ['Same']],
  ])('filters by %o', async ([parameters, names]) => {
    const { files, total } = await list(store, { ...parameters, sort: 'name' });
    expect(files.map(({ name }) => name)).toEqual(names);
    expect(total).toBe(names.length);
  });

  it('refuses a cursor from another sort', async () => {
    const { next } = await list(store, { sort: 'name', pageSize: '1' });
    expect(() => list(store, { sort: 'size', cursor: next })).toThrow(/cursor/);
  });
});
