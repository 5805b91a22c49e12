import { beforeAll, describe, expect, it } from 'vitest';
import { browser, newPage, visit } from '../support/browser.js';
import { newBucket, newKey } from '../support/buckets.js';
import { eventually } from '../support/eventually.js';
import { startNode } from '../support/node.js';
import { note, store } from '../support/samples.js';
import { confirmed, press, rowsOn } from './steps.js';

const numbers = (count) => Array.from({ length: count }, (_, index) => index + 10);
const scrollOf = (page) => page.evaluate(() => Math.round(scrollY));

async function deleteAsked(page) {
  await press(page, 'Delete…');
  await press(page, 'Delete');
}

describe.skipIf(browser.skip)(`a delete in ${browser.name}`, () => {
  let node;
  beforeAll(async () => void (node = await startNode()));

  it("returns from a file's page to the same page, search, order and spot, and can be undone", async () => {
    await Promise.all(numbers(70).map((number) => store(node, note(`lake ${number}`))));
    const route = '/?q=lake&sort=name&pageSize=30&page=2';
    const page = await visit(node, route);
    const link = page.getByRole('link', { name: 'lake 58' });
    await link.evaluate((element) => element.scrollIntoView({ block: 'center' }));
    const top = await scrollOf(page);
    expect(top).toBeGreaterThan(500);
    await link.click();
    await page.waitForURL(/console\/files/);
    await deleteAsked(page);

    await confirmed(page, 'Deleted lake 58.');
    expect([page.url(), await scrollOf(page), await link.count()]).toEqual([node.url + route, top, 0]);
    // The notice has the focus, so Undo is one key away.
    await page.keyboard.press('Tab');
    await page.keyboard.press('Enter');
    await confirmed(page, 'Restored 1 file.');
    expect([await scrollOf(page), await link.count()]).toEqual([top, 1]);
  });

  it('keeps the spot in a folder, and Undo brings back files and folders, but none deleted before', async () => {
    const bucket = await newBucket(node);
    const paths = ['album/earlier', 'album/in/one', 'album/two', ...numbers(40).map(String)];
    await Promise.all(paths.map((path) => bucket.put(path)));
    await bucket.delete('album/earlier');
    const page = await visit(node, `/console/buckets/${bucket.name}`);
    for (const name of ['album/', '30']) await page.getByLabel(`Select ${name}`).check();
    const neighbour = page.getByRole('link', { name: '29', exact: true });
    const { y } = await neighbour.boundingBox();
    expect(await scrollOf(page)).toBeGreaterThan(500);
    // By the mouse alone, which finds the button only if it is in sight, and scrolls nothing.
    const button = await page.getByRole('button', { name: 'Delete…' }).boundingBox();
    await page.mouse.click(button.x + 10, button.y + 10);
    await press(page, 'Delete');

    await confirmed(page, 'Deleted 2 items.');
    expect((await bucket.list()).total).toBe(39);
    // One row above it has gone.
    expect(Math.abs((await neighbour.boundingBox()).y - y)).toBeLessThan(80);
    await press(page, 'Undo');
    await confirmed(page, 'Restored 3 files.');
    expect((await bucket.list()).files.map(({ path }) => path)).toEqual(paths.slice(1).toSorted());
    expect(await rowsOn(page)()).toHaveLength(41);
  });

  it('says why Undo fails, and offers it again', async () => {
    const bucket = await newBucket(node);
    const { fileGuid } = await bucket.put('only');
    const page = await visit(node, `/console/files/${fileGuid}`);
    await deleteAsked(page);
    await confirmed(page, 'Deleted only.');
    await bucket.put('only', 'another');
    await press(page, 'Undo');
    await confirmed(page, 'Restored 0 files, 1 not. Another file has the path');
    await bucket.delete('only');
    await press(page, 'Undo');
    await confirmed(page, 'Restored 1 file.');
    await eventually(rowsOn(page)).toEqual(['only']);
    expect((await bucket.get('only')).text).toBe('only');
  });

  it('offers no Undo to a key that may not restore', async () => {
    const { fileGuid } = await store(node, note('note.txt'));
    const { token } = await newKey(node, { permissions: ['list', 'delete'] });
    const page = await newPage();
    await page.goto(`${node.url}/sign-in?token=${token}`);
    await page.goto(`${node.url}/console/files/${fileGuid}`);
    await deleteAsked(page);
    await confirmed(page, 'Deleted note.txt.');
    expect(await page.locator('#notice').getByRole('button').allInnerTexts()).toEqual(['Dismiss']);
  });
});
