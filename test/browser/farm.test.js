import { describe, expect, it } from 'vitest';
import { browser, hueOf, visit } from '../support/browser.js';
import { eventually } from '../support/eventually.js';
import { startNode } from '../support/node.js';
import { note, pdf, photograph, store } from '../support/samples.js';

async function startFarm() {
  const first = await startNode({ nodeName: 'web-1' });
  return [first, await startNode({ nodeName: 'web-2', database: first.database })];
}

describe.skipIf(browser.skip)(`the farm page in ${browser.name}`, () => {
  it("follows another node's answers and cache, and says when its own node is gone", async () => {
    const [first, second] = await startFarm();
    const { fileGuid } = await store(first, note('note.txt'));
    const page = await visit(first, '/console/farm');
    const card = page.locator('#nodes section', { hasText: 'web-2' });
    await card.waitFor();

    for (let count = 0; count < 4; count++) await second.get(fileGuid);
    await eventually(() => card.innerText()).toMatch(/Database\s+1\s.*Cache folder\s+1 file/s);
    await eventually(() => page.locator('path[data-tier="database"]').getAttribute('d')).toMatch(/^M/);
    expect(await page.locator('path[data-tier="client"]').getAttribute('d')).toBe('');

    await first.stop();
    await eventually(() => page.locator('#farm-status').innerText()).toContain('out of date');
  });

  it('shows the node and tier of each answer, and a replacement as soon as it is made', async () => {
    const [first] = await startFarm();
    const { fileGuid } = await store(first, await photograph('sunset.jpg', 'red'));
    await store(first, note('newer.txt'));
    const page = await visit(first, `/console/farm?FileGuid=${fileGuid}`);
    // Kept as they come, because the panel drops its older rows.
    const rows = await page.locator('#answers').evaluateHandle((table) => {
      const seen = [];
      const keep = () => seen.push(`${table.rows[0].className}: ${table.rows[0].innerText}`);
      new MutationObserver(keep).observe(table, { childList: true });
      return seen;
    });
    const answers = async () => (await rows.jsonValue()).join('\n');
    const replacement = await photograph('dawn.jpg', 'blue');

    await page.getByRole('button', { name: 'Start' }).click();
    await eventually(answers).toMatch(
      /^: New\s+web-1\s+Database.*\n: Returning\s+web-1\s+Browser.*\n: New\s+web-1\s+Disk/,
    );
    expect(await hueOf(page.locator('canvas'))).toBe('red');

    await page.getByLabel('Replace with').setInputFiles(replacement);
    await page.getByRole('button', { name: 'Replace', exact: true }).click();
    await eventually(answers).toMatch(/^changed: \w+\s+web-1\s+Database/m);
    expect(await hueOf(page.locator('canvas'))).toBe('blue');
  });

  it('clears one type of file on every node, and says what is wrong with a filter', async () => {
    const [first, second] = await startFarm();
    const [kept, dropped] = [await store(first, note('kept.txt')), await store(first, pdf('dropped.pdf'))];
    for (const { fileGuid } of [kept, dropped]) await second.get(fileGuid);
    await eventually(second.cached).toHaveLength(2);
    const page = await visit(first, '/console/farm');
    const clear = async (type) => {
      await page.getByLabel('Type').fill(type);
      await page.getByRole('button', { name: 'Clear' }).click();
    };

    await clear('pdf');
    await page.getByText('must look like image/png').waitFor();
    await clear('application/pdf');
    await eventually(second.cached).toEqual([`${kept.fileGuid}.${kept.version}.dat`]);
  });
});
