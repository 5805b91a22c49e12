import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { browser, hueOf, visit } from '../support/browser.js';
import { classicWriter, createClassicTable, TABLE } from '../support/classic-table.js';
import { engines } from '../support/databases.js';
import { eventually } from '../support/eventually.js';
import { startNode } from '../support/node.js';
import { note, pdf, photograph, store } from '../support/samples.js';
import { press } from './steps.js';

const namesOn = (page) => () => page.locator('.name a').allInnerTexts();

describe.skipIf(browser.skip)(`the list in ${browser.name}`, () => {
  let node;
  beforeAll(async () => {
    node = await startNode({ imageSizes: '640' });
    await store(node, await photograph('Lake.jpg', 'blue'), { private: 1 });
    await store(node, { ...note('broken.jpg'), mimeType: 'image/jpeg' });
    for (const name of ['lake c.pdf', 'lake a.pdf', 'hill.pdf', 'lake b.pdf']) await store(node, pdf(name));
  });

  it.each([true, false])('searches, sorts and pages, keeping each choice (script: %s)', async (script) => {
    const page = await visit(node, '/?pageSize=2', { javaScriptEnabled: script });
    expect(await namesOn(page)()).toEqual(['lake b.pdf', 'hill.pdf']);
    const follow = async (role, name, expected) => {
      await page.getByRole(role, { name, exact: true }).click();
      await eventually(namesOn(page)).toEqual(expected);
    };
    await follow('link', 'Name', ['broken.jpg', 'hill.pdf']);
    await page.getByRole('searchbox').fill('LAKE');
    await page.getByLabel('Type').selectOption('PDF');
    await follow('button', 'Search', ['lake a.pdf', 'lake b.pdf']);
    await follow('link', 'Next', ['lake c.pdf']);
    await follow('link', 'Name', ['lake c.pdf', 'lake b.pdf']);
    await page.getByRole('searchbox').fill('sea');
    await follow('button', 'Search', []);
    await follow('link', 'Show all files', ['Lake.jpg', 'lake c.pdf']);
  });

  it.each([true, false])('shows after Back the search that its rows answer (script: %s)', async (script) => {
    const page = await visit(node, '/?q=lake', { javaScriptEnabled: script });
    const shown = async () => [
      await page.getByRole('searchbox').inputValue(),
      await page.getByLabel('Type').inputValue(),
      await page.locator('h1 small').innerText(),
      (await namesOn(page)()).length,
    ];
    await page.getByRole('searchbox').fill('hill');
    await page.getByLabel('Type').selectOption('PDF');
    await page.getByRole('button', { name: 'Search' }).click();
    await page.waitForURL(/hill/);
    await page.goBack();
    await eventually(shown).toEqual(['lake', '', '4 files found', 4]);
    await page.goForward();
    await eventually(shown).toEqual(['hill', 'application/pdf', '1 file found', 1]);
  });

  it('brings its search and rows up to date when it comes out of the back/forward cache', async () => {
    const page = await visit(node, '/?q=meadow');
    await page.getByRole('searchbox').fill('hill');
    await page.getByLabel('Type').selectOption('PDF');
    const { fileGuid } = await store(node, note('meadow.txt'));
    onTestFinished(() => node.api('DELETE', `/api/files/${fileGuid}`));
    // Playwright turns that cache off. This event is all that a page learns of it.
    await page.evaluate(() => dispatchEvent(new PageTransitionEvent('pageshow', { persisted: true })));
    await eventually(namesOn(page)).toEqual(['meadow.txt']);
    expect(await page.getByRole('searchbox').inputValue()).toBe('meadow');
    expect(await page.locator('[name="type"]').inputValue()).toBe('');
  });

  it('shows a thumbnail where one can be made and a tile elsewhere, and caches neither', async () => {
    const page = await visit(node);
    const pictureOf = (name) => page.getByRole('row', { name }).locator('img');
    await eventually(() => hueOf(pictureOf('Lake.jpg'))).toBe('blue');
    await eventually(() => pictureOf('broken.jpg').evaluate((img) => getComputedStyle(img).opacity)).toBe(
      '0',
    );
    expect(await node.cached()).toEqual([]);
    expect(await node.metric('blobfarm_requests_total{tier="database"}')).toBe(0);
  });

  it('asks again for a thumbnail that was refused', async () => {
    const page = await visit(node, '/upload');
    await page.route('**/thumbnails/*', (route) => route.fulfill({ status: 503 }), { times: 1 });
    await page.goto(`${node.url}/?q=lake.jpg`);
    await eventually(() => hueOf(page.locator('.thumbnail'))).toBe('blue');
  });
});

describe.skipIf(browser.skip).each(engines)(
  `searching and sorting in ${browser.name}, on $name`,
  (engine) => {
    // The last three have no type of their own in an existing table, and are shown with that of their names.
    const TYPES = {
      'file10.png': 'image/png',
      'Résumé.pdf': 'application/pdf',
      'file2.png': 'application/octet-stream',
      'file9.pdf': '',
      'file3.txt': '',
    };

    /** Resolves to the node and the FileGuid of its first file. */
    const FILLS = {
      async 'its own tables'(database) {
        const node = await startNode({ database: database.address });
        const records = await Promise.all(
          Object.entries(TYPES).map(([name, type]) => node.put(name, { name, type })),
        );
        return [node, records[0].fileGuid];
      },
      async 'an existing table'(database) {
        await createClassicTable(engine, database);
        const rows = Object.entries(TYPES).map(([Name, ContentType]) => ({ Name, ContentType }));
        const [fileGuid] = await classicWriter(engine, database).insertMany(rows);
        return [await startNode({ database: database.address, table: TABLE }), fileGuid];
      },
    };

    it.skipIf(engine.skip).each(Object.keys(FILLS))(
      'makes the count, pager and rows agree in %s',
      async (kind) => {
        const database = await engine.create();
        const [node, fileGuid] = await FILLS[kind](database);
        onTestFinished(() => node.stop().then(database.drop));
        const page = await visit(node, '/?sort=name&pageSize=3');
        const shown = () => page.locator('h1 small, .name a, .pager span').allInnerTexts();
        async function search(text, type) {
          await page.getByRole('searchbox').fill(text);
          await page.getByLabel('Type').selectOption(type);
          await Promise.all([page.waitForEvent('load'), press(page, 'Search')]);
          return shown();
        }
        expect(await shown()).toEqual(['5 files', 'file2.png', 'file3.txt', 'file9.pdf', 'Page 1 of 2']);
        expect(await search('', 'Pictures')).toEqual(['2 files found', 'file2.png', 'file10.png']);
        expect(await page.locator('td.type').allInnerTexts()).toEqual(['image/png', 'image/png']);
        expect(await search('', 'PDF')).toEqual(['2 files found', 'file9.pdf', 'Résumé.pdf']);
        expect(await search('resume', 'All types')).toEqual(['1 file found', 'Résumé.pdf']);
        expect(await search(fileGuid, 'All types')).toEqual(['1 file found', 'file10.png']);
      },
    );
  },
);
