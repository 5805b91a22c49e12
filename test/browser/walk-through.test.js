import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { browser, hueOf, newPage } from '../support/browser.js';
import { eventually } from '../support/eventually.js';
import { engines } from '../support/databases.js';
import { startNode } from '../support/node.js';
import { pdf, photograph, store, video } from '../support/samples.js';

/** Two nodes on one database. The first is given no token, so it makes one and prints a link. */
async function startFarm(engine) {
  const database = await engine.create();
  const first = await startNode({ database: database.address, token: undefined });
  await eventually(first.output).toContain('Sign in:');
  const link = /Sign in: +(\S+)/.exec(first.output())[1];
  const second = await startNode({
    database: database.address,
    token: new URL(link).searchParams.get('token'),
  });
  onTestFinished(async () => {
    await Promise.all([first.stop(), second.stop()]);
    await database.drop();
  });
  return { database, first, second, link };
}

async function upload(page, linkName, files) {
  await page.getByRole('link', { name: linkName }).click();
  await page.getByLabel('Choose files').setInputFiles(files);
  await page.getByRole('button', { name: 'Upload', exact: true }).click();
  await page.getByRole('table').waitFor();
}

/** Follows a row's FileGuid, and gives the answer. */
async function clickFileGuid(page, name) {
  const answer = page.waitForResponse(/\/cache\?FileGuid=/);
  await page
    .getByRole('row', { name })
    .getByRole('link', { name: /^[\da-f-]{36}$/ })
    .click();
  await page.waitForURL(/\/cache\?FileGuid=/);
  return answer;
}

/** From the headers as they crossed the wire, because the browser turns a 304 into its stored 200. */
async function tierOf(response) {
  return /detail=(\w+)$/.exec(await response.headerValue('cache-status'))[1];
}

describe.skipIf(browser.skip).each(engines)(`the walk-through in ${browser.name}, on $name`, (engine) => {
  it.skipIf(engine.skip)(
    'takes a picture through every tier, and shows its replacement at once',
    async () => {
      const { database, first, second, link } = await startFarm(engine);
      const page = await newPage();

      // 1. From the printed link to a row in the list.
      await page.goto(link);
      expect(page.url()).toBe(`${first.url}/`);
      expect(await page.getByRole('main').getByRole('link').allInnerTexts()).toEqual(['Upload a file']);
      await upload(page, 'Upload a file', await photograph('sunset.jpg', 'red'));
      expect(page.url()).toBe(`${first.url}/`);
      await eventually(() => hueOf(page.locator('.thumbnail'))).toBe('red');
      expect(await first.cached()).toEqual([]);

      // 2. From the database, into the cache folder.
      expect(await tierOf(await clickFileGuid(page, 'sunset.jpg'))).toBe('database');
      await eventually(() => hueOf(page.locator('img'))).toBe('red');
      const [{ fileGuid, version, lastModifiedDate }] = (await second.api('GET', '/api/files')).json.files;
      await eventually(first.cached).toEqual([`${fileGuid}.${version}.dat`]);
      const { mtimeMs } = await stat(join(first.cacheFolder, `${fileGuid}.${version}.dat`));
      expect(Math.abs(mtimeMs - Date.parse(lastModifiedDate))).toBeLessThan(2);

      // 3. From the browser's cache; then from the node's, which works with no chunks to read.
      expect(await tierOf(await page.reload())).toBe('client');
      await database.query('DELETE FROM BlobfarmChunks');
      const stranger = await newPage();
      expect(await tierOf(await stranger.goto(page.url()))).toMatch(/^(memory|disk)$/);
      await eventually(() => hueOf(stranger.locator('img'))).toBe('red');

      // 4. Replaced through the other node.
      await store(second, await photograph('dawn.jpg', 'blue'), { fileGuid });
      expect(await tierOf(await page.reload())).toBe('database');
      await eventually(() => hueOf(page.locator('img'))).toBe('blue');
    },
  );

  it.skipIf(engine.skip)('shows a PDF and plays a video', async () => {
    const { link, first } = await startFarm(engine);
    const page = await newPage({ showsPdf: true });
    await page.goto(link);
    await upload(page, 'Upload a file', [pdf('report.pdf'), await video('clip.webm', page)]);

    expect(await tierOf(await clickFileGuid(page, 'clip.webm'))).toBe('database');
    const player = page.locator('video');
    await player.evaluate((element) => element.play());
    await eventually(() => player.evaluate(({ ended, videoWidth }) => ended && videoWidth)).toBe(320);
    await eventually(() => hueOf(player)).toBe('blue');

    await page.goto(first.url);
    expect(await tierOf(await clickFileGuid(page, 'report.pdf'))).toBe('database');
    await eventually(() => hueOf(page)).toBe('green');
    await eventually(first.cached).toHaveLength(2);
  });
});
