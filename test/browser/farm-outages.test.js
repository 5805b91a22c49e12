import { describe, expect, it, onTestFinished } from 'vitest';
import { whenReady } from '../farm/helpers.js';
import { browser, newPage, visit } from '../support/browser.js';
import { newKey } from '../support/buckets.js';
import { postgres, startPostgres } from '../support/databases.js';
import { eventually } from '../support/eventually.js';
import { haproxy, startBalancer } from '../support/haproxy.js';
import { startNode } from '../support/node.js';
import { faultsOf } from './faults.js';

/** It takes about four seconds. A statement gives up after thirty, and the page must not wait for that. */
const SOON = { timeout: 20_000 };

const viewOf = (page) =>
  page.evaluate(() => ({
    words: document.querySelector('#farm-status').textContent,
    healths: [...document.querySelectorAll('[data-health]')].map((badge) => badge.textContent),
  }));

function expectTrouble(page, words) {
  return expect
    .poll(() => viewOf(page), SOON)
    .toEqual({ words: expect.stringContaining(words), healths: ['unknown'] });
}

function expectWell(page) {
  // The page may be loading itself anew.
  return eventually(() => viewOf(page).catch(() => undefined)).toEqual({ words: '', healths: ['up'] });
}

describe.skipIf(browser.skip)(`the farm page in an outage, in ${browser.name}`, () => {
  it.skipIf(postgres.skip)(
    'says that a frozen or stopped database is away, and recovers',
    { timeout: 120_000 },
    async () => {
      const server = await startPostgres();
      onTestFinished(() => server.stop());
      const node = await whenReady(startNode({ database: (await server.createDatabase()).address }));
      // A key's own sign-in depends on the database.
      const [byToken, byKey] = [await visit(node, '/console/farm'), await newPage()];
      await byKey.goto(
        `${node.url}/sign-in?token=${(await newKey(node, { permissions: ['monitor'] })).token}`,
      );
      await byKey.goto(`${node.url}/console/farm`);
      const onBoth = (check, words) => Promise.all([byToken, byKey].map((page) => check(page, words)));

      server.freeze();
      await onBoth(expectTrouble, 'The database is away');
      expect(await byToken.locator('#chart dd').allInnerTexts()).toEqual(['–', '–', '–', '–']);
      expect(await faultsOf(byToken)).toEqual([]);
      await byToken.reload(SOON);
      expect(await viewOf(byToken)).toEqual({
        words: expect.stringContaining('The database is'),
        healths: [],
      });
      server.thaw();
      await onBoth(expectWell);
      await byToken.getByRole('button', { name: 'Clear' }).waitFor();

      await server.kill();
      await onBoth(expectTrouble, 'The database is away');
      await server.restart();
      await onBoth(expectWell);
    },
  );

  it(
    'tells a hung node from one that is gone and from a sign-in that has ended, and recovers',
    { timeout: 120_000 },
    async () => {
      const node = await startNode();
      const page = await visit(node, '/console/farm');

      process.kill(node.pid, 'SIGSTOP');
      await expectTrouble(page, 'The node is not answering.');
      await node.kill();
      await expectTrouble(page, 'The node cannot be reached.');
      await node.restart({ token: 'another' });
      await expectTrouble(page, 'You are signed out.');
      expect(await faultsOf(page)).toEqual([]);

      await page.getByRole('link', { name: 'Sign in' }).click();
      await page.getByLabel('Token').fill('another');
      await page.keyboard.press('Enter');
      await expectWell(page);
    },
  );

  it.skipIf(haproxy.skip)('says so when the balancer has no node left, and recovers', async () => {
    const node = await startNode();
    const page = await visit(await startBalancer([node]), '/console/farm');
    await node.kill();
    await expectTrouble(page, 'The node cannot be reached.');
    await node.restart();
    await expectWell(page);
  });
});
