// An upload whose last answer is late or lost: the page tells what is true, and there is one file.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { browser, newPage, visit } from '../support/browser.js';
import { newBucket, newKey } from '../support/buckets.js';
import { startNode, temporaryFolder } from '../support/node.js';
import { gatewayTo, isLastAnswer } from './gateway.js';
import { confirmed, press } from './steps.js';

const MB = 1024 * 1024;
const SIZES = { plain: 100, tus: 16 * MB + 1 };

describe.skipIf(browser.skip)(`an upload's last answer in ${browser.name}`, () => {
  let node;
  let count = 0;
  beforeAll(async () => void (node = await startNode()));

  /** Each has a name of its own, by which `stored` finds every file that it has become. */
  async function newFile(size) {
    const name = `upload-${++count}.bin`;
    const path = join(await temporaryFolder(), name);
    await writeFile(path, Buffer.alloc(size, count));
    return { name, path, stored: async () => (await node.api('GET', `/api/files?q=${name}`)).json.files };
  }

  const PLACES = {
    'without a path': (gateway) => visit(gateway, '/upload'),
    'with a path': async (gateway) => visit(gateway, `/upload?bucket=${(await newBucket(node)).name}`),
    'by a key that may only write in its bucket': async (gateway) => {
      const { token } = await newKey(node, { permissions: ['write'], bucket: (await newBucket(node)).name });
      const page = await newPage();
      await page.goto(`${gateway.url}/sign-in?token=${token}`);
      await page.goto(`${gateway.url}/upload`);
      return page;
    },
  };

  /** Resolves when the node has stored the file, and the browser has not heard so. */
  async function storedUnheard(size, open, label = 'Choose files', button = 'Upload') {
    const [file, gateway] = [await newFile(size), await gatewayTo(node)];
    const page = await open(gateway);
    const held = gateway.holdAnswer(isLastAnswer);
    await page.getByLabel(label).setInputFiles(file.path);
    await press(page, button);
    return { ...file, gateway, page, answer: await held };
  }

  describe.each([
    ['plain', 'without a path'],
    ['plain', 'with a path'],
    ['plain', 'by a key that may only write in its bucket'],
    ['tus', 'without a path'],
    ['tus', 'with a path'],
  ])('of a %s file %s', (kind, place) => {
    it('is awaited after Cancel', async () => {
      const { page, name, answer, stored } = await storedUnheard(SIZES[kind], PLACES[place]);
      await press(page, `Cancel ${name}`);
      answer.release();
      await page.getByText('Stored before it could be cancelled.').waitFor();
      expect(await page.locator('#outcome').innerText()).toBe('1 stored.');
      expect(await stored()).toHaveLength(1);
    });

    it('is made up for when its connection is cut', async () => {
      const { page, answer, stored } = await storedUnheard(SIZES[kind], PLACES[place]);
      answer.cut();
      await page.getByText(/^(Stored 1 file|1 stored)\.$/).waitFor();
      expect(await stored()).toHaveLength(1);
    });
  });

  it.each([
    ['plain', 'without a path', 'Upload'],
    ['plain', 'with a path', 'Upload'],
    ['plain', 'without a path', 'Cancel all'],
    ['tus', 'without a path', 'Upload'],
  ])('of a %s file %s is owned to be missing, and asked for at %s', async (kind, place, button) => {
    const { page, name, gateway, answer, stored } = await storedUnheard(SIZES[kind], PLACES[place]);
    await page.locator('#queue').getByText('100%').waitFor();
    gateway.isDown = true;
    answer.refuse();
    // tus would go on trying.
    if (kind === 'tus') await press(page, `Cancel ${name}`);
    await page.getByText('The node did not say whether it was stored.').waitFor();
    gateway.isDown = false;
    await press(page, button);
    if (button === 'Upload') await confirmed(page, 'Stored 1 file.');
    else await page.getByText('Stored before it could be cancelled.').waitFor();
    expect(await stored()).toHaveLength(1);
  });

  describe.each(['plain', 'tus'])('of a %s Replace', (kind) => {
    async function replacedUnheard() {
      const { fileGuid } = await node.put('old');
      const open = (gateway) => visit(gateway, `/console/files/${fileGuid}`);
      const replacing = await storedUnheard(SIZES[kind], open, 'Replace with', 'Replace');
      async function expectReplacedOnce() {
        const { versions } = (await node.api('GET', `/api/files/${fileGuid}/versions`)).json;
        expect(versions.map(({ size }) => size)).toEqual([SIZES[kind], 3]);
        expect(await replacing.page.getByRole('heading', { level: 1 }).innerText()).toBe(replacing.name);
      }
      return { ...replacing, expectReplacedOnce };
    }

    it('is awaited after Cancel', async () => {
      const { page, answer, expectReplacedOnce } = await replacedUnheard();
      await press(page, 'Cancel replacing');
      answer.release();
      await confirmed(page, 'Replaced before it could be cancelled.');
      await expectReplacedOnce();
    });

    it('is made up for when its connection is cut', async () => {
      const { page, answer, expectReplacedOnce } = await replacedUnheard();
      answer.cut();
      await confirmed(page, 'Replaced.');
      await expectReplacedOnce();
    });

    it('is owned to be missing, and a second try makes no second version', async () => {
      const { page, gateway, answer, expectReplacedOnce } = await replacedUnheard();
      await page.locator('#replace progress[value="1"]').waitFor();
      gateway.isDown = true;
      answer.refuse();
      if (kind === 'tus') await press(page, 'Cancel replacing');
      await page.getByText('The node did not say whether it was stored.').waitFor();
      gateway.isDown = false;
      await press(page, 'Replace');
      await confirmed(page, 'Replaced.');
      await expectReplacedOnce();
    });
  });

  it('is not needed when a Replace is cancelled on its way', async () => {
    const { fileGuid, version } = await node.put('old');
    const gateway = await gatewayTo(node);
    const page = await visit(gateway, `/console/files/${fileGuid}`);
    const held = gateway.holdRequest('PUT');
    // More than the sockets' buffers take.
    await page.getByLabel('Replace with').setInputFiles((await newFile(16 * MB)).path);
    await press(page, 'Replace');
    const put = await held;
    await press(page, 'Cancel replacing');
    put.release();
    await page.getByText('Cancelled.', { exact: true }).waitFor();
    expect((await node.api('GET', `/api/files/${fileGuid}`)).json.version).toBe(version);
  });
});
