import { randomUUID } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { addDeadNode, healthsOf } from '../farm/dead-node.js';
import { browser, newPage, visit } from '../support/browser.js';
import { newKey } from '../support/buckets.js';
import { eventually } from '../support/eventually.js';
import { startNode } from '../support/node.js';
import { note, pdf, store } from '../support/samples.js';
import { faultsOf } from './faults.js';
import { confirmed } from './steps.js';

async function startFarm() {
  const first = await startNode({ nodeName: 'web-1' });
  return [first, await startNode({ nodeName: 'web-2', database: first.database })];
}

describe.skipIf(browser.skip)(`the farm page in ${browser.name}`, () => {
  it("follows another node's answers and cache", async () => {
    const [first, second] = await startFarm();
    const { fileGuid } = await store(first, note('note.txt'));
    const page = await visit(first, '/console/farm');
    const card = page.locator('#nodes section', { hasText: 'web-2' });
    await card.waitFor();

    for (let count = 0; count < 4; count++) await second.get(fileGuid);
    await eventually(() => card.innerText()).toMatch(/Database\s+1\s.*Cache folder\s+1 file/s);
    await eventually(() => page.locator('path[data-tier="database"]').getAttribute('d')).toMatch(/^M/);
    expect(await page.locator('path[data-tier="client"]').getAttribute('d')).toBe('');
  });

  it('says what a clearing did here, what it leaves to other nodes, and when nothing matches', async () => {
    const [first, second] = await startFarm();
    const [kept, dropped] = [await store(first, note('kept.txt')), await store(first, pdf('dropped.pdf'))];
    for (const { fileGuid } of [kept, dropped]) await second.get(fileGuid);
    await eventually(second.cached).toHaveLength(2);
    const page = await visit(first, '/console/farm');
    await page.getByRole('heading', { name: 'web-2' }).waitFor();
    async function clear(fields) {
      for (const label of ['Type', 'Modified before', 'FileGuid'])
        await page.getByLabel(label).fill(fields[label] ?? '');
      await page.getByRole('button', { name: 'Clear' }).click();
      return page.locator('#clear:not([aria-busy]) [role="status"]').innerText();
    }

    expect(await clear({ Type: 'not a type' })).toContain('must look like image/png');
    for (const fields of [
      { Type: 'video/*' },
      { 'Modified before': '2001-01-01' },
      { FileGuid: randomUUID() },
    ])
      expect(await clear(fields)).toBe('No file matches, so there was nothing to clear.');

    expect(await clear({ Type: 'application/pdf' })).toMatch(
      /^web-1 had no copies to clear\. The other nodes/,
    );
    await eventually(second.cached).toEqual([`${kept.fileGuid}.${kept.version}.dat`]);
    await first.get(kept.fileGuid);
    expect(await clear({})).toMatch(/^Cleared 1 file on web-1\. The other nodes/);
  });

  it("removes a dead node's card by keyboard, on a phone, and offers that to the token alone", async () => {
    const node = await startNode({ nodeName: 'web-1' });
    await store(node, note('note.txt'));
    await addDeadNode(node, 'web/2');
    const monitor = await newKey(node, { permissions: ['monitor'] });
    const watched = await newPage();
    await watched.goto(`${node.url}/sign-in?token=${monitor.token}`);
    await watched.goto(`${node.url}/console/farm`);
    await watched.getByRole('heading', { name: 'web/2' }).waitFor();
    expect(await watched.getByRole('button', { name: 'Remove' }).count()).toBe(0);

    const page = await visit(node, '/console/farm', {
      viewport: { width: 375, height: 800 },
      hasTouch: true,
    });
    expect(await faultsOf(page)).toEqual([]);
    await page.getByRole('button', { name: 'Remove web/2' }).focus();
    // The focus has to outlast the refreshing of the cards.
    for (let polls = 0; polls < 2; polls++) await page.waitForResponse(/farm\/nodes$/);
    await page.keyboard.press('Enter');
    await confirmed(page, 'Removed web/2 from the list.');
    await eventually(() => page.locator('#nodes h2').allInnerTexts()).toEqual(['web-1']);
    expect(await healthsOf(node)).toEqual({ 'web-1': 'up' });
  });
});
