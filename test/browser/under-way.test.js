// Work that is under way in a page ends as it began, or the page says what became of it.
import { beforeAll, describe, expect, it } from 'vitest';
import { browser, visit } from '../support/browser.js';
import { newBucket } from '../support/buckets.js';
import { eventually } from '../support/eventually.js';
import { startNode } from '../support/node.js';
import { note, store } from '../support/samples.js';
import { gatewayTo } from './gateway.js';
import { confirmed, press, rowsOn, triesToLeave } from './steps.js';

describe.skipIf(browser.skip)(`work under way in ${browser.name}`, () => {
  let node;
  beforeAll(async () => void (node = await startNode()));

  const recordOf = async (fileGuid) => (await node.api('GET', `/api/files/${fileGuid}`)).json;

  async function slowReplace(route = '/console/files/') {
    const { fileGuid } = await store(node, note('old.txt'));
    const gateway = await gatewayTo(node);
    const page = await visit(gateway, route + fileGuid);
    const held = gateway.holdRequest('PUT');
    await page.getByLabel('Replace with').setInputFiles(note('new.txt'));
    await press(page, 'Replace');
    return { fileGuid, page, put: await held };
  }

  async function folderWith(paths) {
    const bucket = await newBucket(node);
    for (const path of paths) await bucket.put(path);
    const gateway = await gatewayTo(node);
    const page = await visit(gateway, `/console/buckets/${bucket.name}`);
    return { bucket, gateway, page, paths: async () => (await bucket.list()).files.map(({ path }) => path) };
  }

  it('finishes a Replace, and then the changes that were asked for meanwhile', async () => {
    const { fileGuid, page, put } = await slowReplace();
    await page.getByLabel('Name').fill('renamed.txt');
    await press(page, 'Rename');
    await press(page, 'Make private');
    await page.locator('#privacy').getByText('Waiting for the change before').waitFor();
    // A delete that is called off while it waits must not follow either.
    await press(page, 'Delete…');
    await press(page, 'Delete');
    await press(page.getByRole('dialog'), 'Cancel');
    await page.getByLabel('Value').fill('half typed');
    expect(await triesToLeave(page)).toBe('beforeunload');

    put.release();
    await confirmed(page, 'The file is now private.');
    await eventually(() => page.locator('[aria-busy]').count()).toBe(0);
    expect(await recordOf(fileGuid)).toMatchObject({ name: 'renamed.txt', private: true });
    expect((await node.api('GET', `/cache?FileGuid=${fileGuid}`)).text).toBe('new.txt');
    expect(await page.getByLabel('Value').inputValue()).toBe('half typed');
    // Now there is nothing to ask about.
    page.on('dialog', (dialog) => dialog.dismiss());
    await page.getByRole('link', { name: 'Keys' }).click();
    await page.getByRole('heading', { name: 'New key' }).waitFor();
  });

  it("asks before leaving a Replace on the farm's page", async () => {
    const { fileGuid, page, put } = await slowReplace('/console/farm?FileGuid=');
    expect(await triesToLeave(page)).toBe('beforeunload');
    put.release();
    await eventually(() => recordOf(fileGuid)).toMatchObject({ name: 'new.txt' });
  });

  it("keeps a folder's upload going through a delete on the same page", async () => {
    const { gateway, page, paths } = await folderWith(['old.txt']);
    const held = gateway.holdRequest('PUT');
    await page.getByLabel('Choose files').setInputFiles(note('new.txt'));
    await press(page, 'Upload');
    const put = await held;
    await page.getByLabel('Select old.txt').check();
    await press(page, 'Delete…');
    await press(page, 'Delete');
    await confirmed(page, 'Deleted old.txt.');
    expect(await triesToLeave(page)).toBe('beforeunload');
    put.release();
    await confirmed(page, 'Stored 1 file.');
    expect([await rowsOn(page)(), await paths()]).toEqual([['new.txt'], ['new.txt']]);
  });

  it('asks before leaving a batch of moves, which keeps its destination', async () => {
    const { gateway, page, paths } = await folderWith(['a', 'b']);
    const held = gateway.holdRequest('PATCH');
    await page.getByLabel('Select all').check();
    await press(page, 'Move…');
    await page.getByRole('textbox', { name: 'Folder' }).fill('first');
    await press(page, 'Move');
    const move = await held;
    await page.getByRole('textbox', { name: 'Folder' }).fill('second');
    expect(await triesToLeave(page)).toBe('beforeunload');
    move.release();
    await confirmed(page, 'Moved 2 items.');
    expect(await paths()).toEqual(['first/a', 'first/b']);
  });

  it('stops a batch of deletes at Cancel, and says how far it came', async () => {
    const { gateway, page, paths } = await folderWith(['a', 'b', 'c']);
    const held = gateway.holdRequest('DELETE');
    await page.getByLabel('Select all').check();
    await press(page, 'Delete…');
    await press(page, 'Delete');
    const deletion = await held;
    await press(page, 'Cancel');
    expect(await triesToLeave(page)).toBe('beforeunload');
    deletion.release();
    await confirmed(page, 'Stopped: 1 done, 2 not.');
    expect([await rowsOn(page)(), await paths()]).toEqual([
      ['b', 'c'],
      ['b', 'c'],
    ]);
    expect(await page.getByText('2 selected').isVisible()).toBe(true);
  });

  it('keeps Private for a whole batch, for files that join it, and for one that is sent again', async () => {
    const { bucket, gateway, page } = await folderWith([]);
    const held = Promise.all([1, 2, 3].map(() => gateway.holdRequest('PUT')));
    const privacy = page.getByLabel('Private');
    await page.getByLabel('Choose files').setInputFiles(['a', 'b', 'c', 'd', 'e'].map((name) => note(name)));
    await privacy.check();
    await press(page, 'Upload');
    const [first, ...others] = await held;
    await privacy.click({ force: true });
    expect(await privacy.isChecked()).toBe(true);
    await page.getByLabel('Choose files').setInputFiles(note('late'));
    first.refuse();
    for (const put of others) put.release();
    await page.getByText('5 stored, 1 not').waitFor();

    await privacy.uncheck();
    await press(page, 'Upload');
    await confirmed(page, 'Stored 6 files.');
    expect((await bucket.list()).files.map((file) => file.private)).toEqual(Array(6).fill(true));
  });

  it(
    'shows the progress of 300 files, in the order of their numbers, with the button in reach',
    { timeout: 120_000 },
    async () => {
      const { name } = await newBucket(node);
      const gateway = await gatewayTo(node);
      const page = await visit(gateway, `/upload?bucket=${name}`, { viewport: { width: 375, height: 667 } });
      const names = Array.from({ length: 300 }, (_, index) => `file${index + 1}`);
      const held = gateway.holdRequest(({ url }) => url.includes('name=file300'));
      await page.getByLabel('Choose files').setInputFiles(names.toSorted().map((one) => note(one, 'x')));
      await page.getByText('300 files, 300 bytes').waitFor();
      expect(await page.locator('#queue strong').allTextContents()).toEqual(names);
      const isInReach = (control) =>
        control.evaluate((element) => {
          const { x, y, width, height } = element.getBoundingClientRect();
          return document.elementFromPoint(x + width / 2, y + height / 2) === element;
        });
      const button = page.getByRole('button', { name: 'Upload', exact: true });
      const bar = page.locator('#overall progress');
      expect(await isInReach(button)).toBe(true);
      await page.evaluate(() => scrollTo(0, document.body.scrollHeight));
      expect([await isInReach(button), await isInReach(bar)]).toEqual([true, true]);

      await button.click();
      const last = await held;
      await page.getByText('299 of 300 files stored').waitFor();
      expect(await bar.evaluate(({ value }) => value)).toBeCloseTo(299 / 300, 2);
      last.release();
      await confirmed(page, 'Stored 300 files.');
      expect(await page.locator('td.name a').allTextContents()).toEqual(names);
    },
  );
});
