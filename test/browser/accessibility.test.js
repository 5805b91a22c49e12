import { beforeAll, describe, expect, it } from 'vitest';
import { browser, newPage, visit } from '../support/browser.js';
import { eventually } from '../support/eventually.js';
import { startNode, TOKEN } from '../support/node.js';
import { note, pdf, photograph, sound, store } from '../support/samples.js';
import { faultsOf } from './faults.js';
import { confirmed } from './steps.js';

async function tabTo(page, locator, key = 'Tab') {
  await locator.waitFor();
  await page.waitForLoadState();
  for (let presses = 0; presses < 40; presses++) {
    if (await locator.evaluate((element) => element === document.activeElement)) return;
    await page.keyboard.press(key);
  }
  throw new Error(`The Tab key does not reach ${locator}.`);
}

describe.skipIf(browser.skip)(`the console for everyone, in ${browser.name}`, () => {
  let node;
  let picture;
  beforeAll(async () => {
    node = await startNode({ maxUploadSize: '1MB' });
    for (const sample of [note('first.txt'), sound('tone.wav'), note('notes.txt')]) await store(node, sample);
    await store(node, pdf('report.pdf'), { private: 1 });
    picture = await store(node, await photograph(`${'long'.repeat(60)}.jpg`, 'red'));
  });

  it.each([
    ['light', 1360],
    ['dark', 1024],
    ['light', 320],
  ])('passes axe in %s, %i pixels wide', { timeout: 120_000 }, async (colorScheme, width) => {
    const page = await visit(node, '/?pageSize=4', { colorScheme, viewport: { width, height: 800 } });
    const press = (name) => page.getByRole('button', { name, exact: true }).click();
    const go = (path) => page.goto(node.url + path);
    const steps = [
      () => {},
      () => go('/console/files/not-a-guid'),
      () => go(`/console/files/${picture.fileGuid}`),
      () => press('Delete…'),
      async () => {
        await go('/upload');
        await page.getByLabel('Choose files').setInputFiles([note('a'), note('b', Buffer.alloc(2 ** 21))]);
      },
      async () => {
        await go('/console/farm');
        await press('Start');
        await page.getByText('Browser (304)').first().waitFor();
        await press('Stop');
      },
      async () => {
        await press('Sign out');
        await page.getByLabel('Token').fill('wrong');
        await press('Sign in');
        await page.getByRole('alert').waitFor();
      },
    ];
    const faults = [];
    for (const step of steps) {
      await step();
      faults.push(...(await faultsOf(page)));
    }
    expect(faults).toEqual([]);
  });

  it('takes a file from signing in to deleting by keyboard alone', async () => {
    const empty = await startNode();
    const page = await newPage();
    const activate = async (role, name, key) => {
      await tabTo(page, page.getByRole(role, { name, exact: true }), key);
      await page.keyboard.press('Enter');
    };
    const chooser = page.waitForEvent('filechooser', { timeout: 0 });
    await page.goto(`${empty.url}/upload`);
    await tabTo(page, page.getByLabel('Token'));
    await page.keyboard.type(`${TOKEN}\n`);

    // Signing in leads on to the page that was asked for.
    await tabTo(page, page.getByLabel('Choose files'));
    await page.keyboard.press('Space');
    await (await chooser).setFiles(note('typed.txt'));
    await activate('button', 'Upload');
    await activate('link', 'typed.txt');
    await activate('button', 'Delete…');
    await activate('button', 'Delete');
    await confirmed(page, 'Deleted typed.txt.');
    await page.getByText('No files yet').waitFor();
    expect(await faultsOf(page)).toEqual([]);
    // The notice at the foot has the focus.
    await activate('button', 'Sign out', 'Shift+Tab');
    await eventually(() => page.title()).toBe('Sign in · blobfarm');
  });
});
