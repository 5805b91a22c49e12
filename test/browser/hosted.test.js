// The console where it is a guest: on an application's table, and inside an application's Express.
import { once } from 'node:events';
import { join } from 'node:path';
import express from 'express';
import { describe, expect, it, onTestFinished } from 'vitest';
import { createBlobfarm } from '../../dist/index.js';
import { browser, hueOf, newPage, visit } from '../support/browser.js';
import { classicWriter, createClassicTable, TABLE } from '../support/classic-table.js';
import { formOf, send } from '../support/client.js';
import { sqlite } from '../support/databases.js';
import { eventually } from '../support/eventually.js';
import { startNode, temporaryFolder, TOKEN } from '../support/node.js';
import { note, photograph } from '../support/samples.js';
import { confirmed, press } from './steps.js';

const MOUNT = '/admin/media';

async function startHost(options) {
  const folder = await temporaryFolder();
  const blobfarm = await createBlobfarm({
    database: `sqlite:${join(folder, 'test.db')}`,
    cacheFolder: join(folder, 'cache'),
    token: TOKEN,
    ...options,
  });
  const server = express()
    .use(express.json(), express.urlencoded())
    .use(MOUNT, blobfarm.handler, blobfarm.router)
    .use((_, response) => response.status(404).send('the host'))
    .listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(async () => {
    server.close().closeAllConnections();
    await blobfarm.close();
  });
  return `http://127.0.0.1:${server.address().port}${MOUNT}`;
}

describe.skipIf(browser.skip)(`the console as a guest, in ${browser.name}`, () => {
  it('shows an existing table with no control that writes', async () => {
    const database = await sqlite.create();
    await createClassicTable(sqlite, database);
    const node = await startNode({ database: database.address, table: TABLE });
    onTestFinished(() => node.stop().then(database.drop));
    const page = await visit(node);
    const controls = () => page.locator('a, button, label').allTextContents();
    const expectNoWriting = async () => {
      await page.waitForLoadState();
      expect((await controls()).join()).not.toMatch(/upload|replace|rename|delete|private/i);
    };
    await page.getByText('The table has no rows').waitFor();
    await expectNoWriting();

    const { buffer: Content } = await photograph('old.jpg', 'green');
    await classicWriter(sqlite, database).insert({ Name: 'old.jpg', ContentType: 'image/jpeg', Content });
    await page.reload();
    await eventually(() => hueOf(page.locator('.thumbnail'))).toBe('green');
    await expectNoWriting();
    await page.getByRole('link', { name: 'old.jpg' }).click();
    await eventually(() => hueOf(page.getByAltText('Preview'))).toBe('green');
    await expectNoWriting();
    await page.getByRole('link', { name: 'Try it' }).click();
    await page.getByText('cannot see each other').waitFor();
    await expectNoWriting();

    expect((await node.api('GET', '/upload')).status).toBe(405);
    expect((await node.api('POST', '/upload', formOf([{ name: 'new', bytes: 'x' }]))).status).toBe(405);
  });

  it("says on every page that the application's hook decides who can read", async () => {
    const url = await startHost({ authorize: () => false });
    const page = await visit({ url }, '/upload');
    async function expectTrueWords(...places) {
      for (const place of places)
        expect(await page.locator(place).innerText()).toContain('The application decides who can read');
      expect(await page.getByRole('main').innerText()).not.toMatch(/anyone|for ever|\. Reading it takes/i);
    }
    await page.getByLabel('Private').check();
    await expectTrueWords('#upload');
    await page.getByLabel('Private').uncheck();
    await expectTrueWords('#upload');
    await page.getByLabel('Choose files').setInputFiles(note('note.txt'));
    await press(page, 'Upload');
    await page.getByRole('link', { name: 'note.txt' }).click();
    await page.waitForURL(/console\/files/);
    await expectTrueWords('#share', '#privacy');
    expect((await send(await page.locator('#share input').first().inputValue())).status).toBe(404);
    await press(page, 'Make private');
    await confirmed(page, 'The file is now private.');
    await expectTrueWords('#share', '#privacy');
    await page.goto(`${url}/console/buckets/default`);
    await expectTrueWords('#upload');
  });

  it("works under a host's path and behind its body parsers", async () => {
    const url = await startHost();
    const page = await newPage();
    const strays = [];
    page.on('response', (answer) => answer.status() === 404 && strays.push(answer.url()));

    await page.goto(url);
    await page.getByLabel('Token').fill(TOKEN);
    await press(page, 'Sign in');
    await page.getByRole('link', { name: 'Upload a file' }).click();
    const settings = { name: 'settings.json', mimeType: 'application/json', buffer: Buffer.from('{}') };
    await page.getByLabel('Choose files').setInputFiles([settings, await photograph('sunset.jpg', 'red')]);
    await press(page, 'Upload');
    await page.getByText('2 files', { exact: true }).waitFor();
    await eventually(() => hueOf(page.locator('.thumbnail img'))).toBe('red');
    await page.getByRole('link', { name: 'sunset.jpg' }).click();
    await page.getByLabel('Name').fill('dusk.jpg');
    await press(page, 'Rename');
    await eventually(() => hueOf(page.getByAltText('Preview of dusk.jpg'))).toBe('red');
    await page.getByRole('link', { name: 'Try it' }).click();
    await page.waitForResponse(`${url}/console/farm/nodes`);
    await press(page, 'Start');
    await page.getByText('Browser (304)').first().waitFor();
    await press(page, 'Sign out');
    await page.getByLabel('Token').waitFor();
    expect([page.url(), strays]).toEqual([`${url}/`, []]);

    for (const path of ['/reports', '/console', '/console/assets/theirs.css']) {
      const { text, headers } = await send(url + path);
      expect([text, headers['content-security-policy']]).toEqual(['the host', undefined]);
    }
  });
});
