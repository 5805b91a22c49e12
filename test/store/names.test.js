// One search and one order, whichever table holds the names and whichever engine the table.
import { beforeAll, describe, expect, it } from 'vitest';
import { openStore } from '../../src/store/open-store.js';
import {
  CLASSIC_SOURCE,
  classicWriter,
  createClassicTable,
  literal,
  TABLE,
} from '../support/classic-table.js';
import { engines } from '../support/databases.js';
import { untilPasses } from '../support/eventually.js';
import { startNode } from '../support/node.js';
import { serveSources } from '../support/sources.js';
import { CHUNK_SIZE, freshDatabase, list, openPair, put, storeOn, walk } from '../support/stores.js';

const SCREENSHOT = 'Screenshot at 10.15\u202fAM.png';
const FROM_MACOS = 'Cafe\u0301 menu.pdf';
const NUMBERED = [
  'file.txt',
  'file1.txt',
  'File2.txt',
  'file007.txt',
  'file10.txt',
  'file100.txt',
  'filed.txt',
];
const OTHERS = [
  'Résumé.pdf',
  'ÜBER Straße.doc',
  'Bob’s – Łódź.jpg',
  'ПРИВЕТ.txt',
  '日本語',
  '😀.png',
  '50%_[x]^\\y',
];
const NAMES = [SCREENSHOT, FROM_MACOS, ...NUMBERED, ...OTHERS];

const SEARCHES = [
  ['10.15 AM', [SCREENSHOT]],
  ['at\u00a010.15\u202fam', [SCREENSHOT]],
  ['resume', ['Résumé.pdf']],
  ['RÉSUMÉ', ['Résumé.pdf']],
  ['café menu', [FROM_MACOS]],
  ['cafe menu', [FROM_MACOS]],
  ['über', ['ÜBER Straße.doc']],
  ['uber strasse', ['ÜBER Straße.doc']],
  ['straße', ['ÜBER Straße.doc']],
  ["bob's - lodz", ['Bob’s – Łódź.jpg']],
  ['привет', ['ПРИВЕТ.txt']],
  ['本', ['日本語']],
  ['😀', ['😀.png']],
  ['file10', ['file10.txt', 'file100.txt']],
  ['00', ['file007.txt', 'file100.txt']],
  ['e.t', ['file.txt']],
  ...['%', '_', '[x', ']', '^', '\\'].map((text) => [text, ['50%_[x]^\\y']]),
  ['k', []],
  ['a'.repeat(255), []],
];

async function ownFiles(engine) {
  const { store, close } = await openPair(engine);
  const files = [];
  for (const name of NAMES) files.push(await put(store, 'x', { name }));
  return { store, close, first: files[0].fileGuid };
}

async function classicTable(engine) {
  const database = await engine.create();
  await createClassicTable(engine, database);
  const [first] = await classicWriter(engine, database).insertMany(NAMES.map((Name) => ({ Name })));
  const store = await openStore({ database: database.address, table: TABLE, chunkSize: CHUNK_SIZE });
  return { store, database, first, close: () => store.close().then(database.drop) };
}

const namesOf = (files) => files.map(({ name }) => name);

describe.for(engines)('names on $name', (engine) => {
  if (engine.skip) return it.skip('needs the server');

  describe.for([
    ['our own tables', ownFiles],
    ['an existing table', classicTable],
  ])('in %s', ([, open]) => {
    let store, first;
    beforeAll(async () => {
      const opened = await open(engine);
      ({ store, first } = opened);
      return opened.close;
    });

    it.for(SEARCHES)('are found by %j', async ([q, names]) => {
      const { files, total } = await list(store, { q, sort: 'name' });
      expect([namesOf(files), total]).toEqual([names, names.length]);
    });

    it('are found by a FileGuid in any form, and by an address with one', async () => {
      for (const q of [
        first,
        `{${first.toUpperCase()}}`,
        first.replaceAll('-', ''),
        `/cache?FileGuid=${first}&w=9`,
      ])
        expect(namesOf((await list(store, { q })).files)).toEqual([SCREENSHOT]);
    });

    it('are sorted by the value of their numbers, from page to page', async () => {
      expect(namesOf(await walk(store, { q: 'file', sort: 'name', pageSize: '2' }))).toEqual(NUMBERED);
      expect(namesOf(await walk(store, { q: 'file', sort: '-name', pageSize: '3' }))).toEqual(
        NUMBERED.toReversed(),
      );
    });
  });

  it('are found in a source, by name or by key', async () => {
    const { database, first, close } = await classicTable(engine);
    const source = { ...CLASSIC_SOURCE, name: 'Name' };
    const node = await serveSources(database, [source]);
    const found = async (q) =>
      namesOf((await node.api('GET', `/api/files?${new URLSearchParams({ bucket: 'old', q })}`)).json.files);
    expect(await found('resume')).toEqual(['Résumé.pdf']);
    expect(await found('10.15 am')).toEqual([SCREENSHOT]);
    expect(await found(first)).toEqual([SCREENSHOT]);
    await node.stop();
    await close();
  });

  it('that an earlier release stored are still found, and a node soon sorts and folds them too', async () => {
    const database = await freshDatabase(engine);
    const store = await storeOn(database);
    const files = [];
    for (const name of ['Résumé 10', 'Résumé 2', '1 résumé']) {
      files.push(await put(store, 'x', { name }));
      const [earlier, given] = [name.toLowerCase(), name].map((text) => literal(engine, text));
      await database.query(`UPDATE BlobfarmFiles SET FoldedName = ${earlier} WHERE Name = ${given}`);
    }
    expect((await list(store, { q: 'RÉSUMÉ' })).total).toBe(3);

    const node = await startNode({ database: database.address });
    await untilPasses(async () =>
      expect((await list(store, { q: 'resume', sort: 'name' })).files).toEqual(files.toReversed()),
    );
    await node.stop();
  });

  it('filter an existing table by the types that its rows are served with', async () => {
    const WORD = 'application/vnd.openxmlformats-officedocument.wordprocessingml.document';
    const database = await freshDatabase(engine);
    await createClassicTable(engine, database);
    const rows = [
      ['a.jpg', 'image/jpeg'],
      ['b.jpg', ' IMAGE/PJPEG'],
      ['c.JPG', null],
      ['d.png', 'application/octet-stream'],
      ['e.png', 'png'],
      ['f.png', 'text/plain; charset=utf-8'],
      ['g', ''],
      [null, null],
      ['h.docx', WORD.slice(0, 50)],
      ['i.docx', null],
    ];
    await classicWriter(engine, database).insertMany(
      rows.map(([Name, ContentType]) => ({ Name, ContentType })),
    );
    const store = await storeOn(database, { table: TABLE });
    const typesOf = async (type) => {
      const { files, total } = await list(store, { type, sort: 'name' });
      expect(total).toBe(files.length);
      return files.map(({ contentType }) => contentType);
    };
    const jpegs = ['image/jpeg', 'IMAGE/PJPEG', 'image/jpeg'];
    expect(await typesOf('image/jpeg')).toEqual(jpegs);
    expect(await typesOf('image/*')).toEqual([...jpegs, 'image/png', 'image/png']);
    expect(await typesOf('text/plain')).toEqual(['text/plain; charset=utf-8']);
    expect(await typesOf(WORD)).toEqual([WORD, WORD]);
    const unknown = ['application/octet-stream', 'application/octet-stream'];
    expect(await typesOf('application/octet-stream')).toEqual(unknown);
    expect(await typesOf('application/*')).toEqual([...unknown, WORD, WORD]);
    expect(await typesOf('*/*')).toHaveLength(rows.length);
  });
});
