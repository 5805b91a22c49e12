// A file's page while someone else changes the file.
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import sharp from 'sharp';
import { browser, hueOf, visit } from '../support/browser.js';
import { classicWriter, createClassicTable, TABLE } from '../support/classic-table.js';
import { sqlite } from '../support/databases.js';
import { eventually } from '../support/eventually.js';
import { startNode } from '../support/node.js';
import { note, photograph, store } from '../support/samples.js';
import { gatewayTo } from './gateway.js';
import { confirmed, press } from './steps.js';

const SMALL = { width: 300, height: 200 };
const CHANGED = 'The file has changed since you began';

describe.skipIf(browser.skip)(`a file that changes elsewhere, in ${browser.name}`, () => {
  let node;
  beforeAll(async () => void (node = await startNode()));

  it('shows its new picture, record and ETag, and a later change applies to those', async () => {
    const { fileGuid } = await store(node, await photograph('sunset.jpg', 'red', SMALL));
    const page = await visit(node, `/console/files/${fileGuid}`);
    await eventually(() => hueOf(page.getByAltText('Preview of sunset.jpg'))).toBe('red');

    const { version } = await store(node, await photograph('dawn.jpg', 'blue', SMALL), { fileGuid });
    await confirmed(page, 'The file has changed.');
    await eventually(() => hueOf(page.getByAltText('Preview of dawn.jpg'))).toBe('blue');
    const record = await page.locator('.facts').innerText();
    for (const fact of [version, (await node.get(fileGuid)).headers.etag]) expect(record).toContain(fact);
    expect([await page.title(), await page.getByLabel('Name').inputValue()]).toEqual([
      'dawn.jpg · blobfarm',
      'dawn.jpg',
    ]);
    await press(page, 'Make private');
    await confirmed(page, 'The file is now private.');
  });

  it('refuses each change that was begun at the version before, and keeps what was typed', async () => {
    const { fileGuid } = await store(node, note('first.txt'));
    const page = await visit(node, `/console/files/${fileGuid}`);
    await page.getByLabel('Replace with').setInputFiles(note('mine.txt'));
    await page.getByLabel('Name').fill('typed.txt');
    await page.getByLabel('Path').fill('copy.txt');
    await press(page, 'Delete…');
    const { version } = await store(node, note('theirs.txt'), { fileGuid });
    await page.locator('h1', { hasText: 'theirs.txt' }).waitFor();

    await press(page, 'Delete');
    await confirmed(page, CHANGED);
    for (const [form, button] of Object.entries({
      replace: 'Replace',
      rename: 'Rename',
      move: 'Duplicate',
    })) {
      await press(page, button);
      await page.locator(`#${form}`).getByText(CHANGED).waitFor();
    }
    expect((await node.api('GET', `/api/files/${fileGuid}`)).json.version).toBe(version);
    await press(page, 'Rename');
    await confirmed(page, 'Renamed to typed.txt.');
    expect((await node.get(fileGuid)).text).toBe('theirs.txt');
  });

  it('says when it is deleted, when it is back, and when the page cannot tell', async () => {
    const { fileGuid } = await store(node, note('note.txt'));
    const gateway = await gatewayTo(node);
    const page = await visit(gateway, `/console/files/${fileGuid}`);
    const download = page.getByRole('link', { name: 'Download' }).first();
    await node.api('DELETE', `/api/files/${fileGuid}`);
    await page.getByText('This file is no longer there.').waitFor();
    expect(await download.isVisible()).toBe(false);
    await node.api('POST', `/api/files/${fileGuid}/restore`, { json: {} });
    await download.waitFor();
    gateway.isDown = true;
    await page.getByText('This page may be out of date.').waitFor();
  });

  it('shows the new picture of a row that has no date, and so no ETag', async () => {
    const database = await sqlite.create();
    await createClassicTable(sqlite, database);
    // Of one length, so that nothing but the bytes tells them apart.
    const plain = (background) =>
      sharp({ create: { ...SMALL, channels: 3, background } })
        .png({ compressionLevel: 0 })
        .toBuffer();
    const writer = classicWriter(sqlite, database);
    const fileGuid = await writer.insert({ Content: await plain('red'), LastModifiedDate: null });
    const table = await startNode({ database: database.address, table: TABLE });
    onTestFinished(() => table.stop().then(database.drop));
    const page = await visit(table, `/console/files/${fileGuid}`);
    await eventually(() => hueOf(page.getByAltText('Preview'))).toBe('red');
    expect(await page.locator('.facts').innerText()).toMatch(/ETag\s+None/);
    await writer.update(fileGuid, { Content: await plain('blue') });
    await eventually(() => hueOf(page.getByAltText('Preview'))).toBe('blue');
  });
});
