import { createHash, randomBytes } from 'node:crypto';
import { appendFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { browser, visit } from '../support/browser.js';
import { newBucket } from '../support/buckets.js';
import { eventually } from '../support/eventually.js';
import { startNode, temporaryFolder } from '../support/node.js';
import { gatewayTo, openUploadsOf, storedBytesOf } from '../support/tus.js';
import { confirmed, isFirefox, press } from './steps.js';

const MB = 1024 * 1024;
const NAME = 'été 日本.bin';

describe.skipIf(browser.skip)(`a large file in the console in ${browser.name}`, () => {
  const bytes = randomBytes(17 * MB);
  const sha256 = createHash('sha256').update(bytes).digest('hex');
  let node, path;
  beforeAll(async () => {
    node = await startNode();
    await writeFile((path = join(await temporaryFolder(), NAME)), bytes);
  });

  /** Resolves when the file is on its way, and stands still. */
  async function beginAt(route, label, button, prepare) {
    const gateway = await gatewayTo(node);
    const page = await visit(gateway, route);
    const stalled = gateway.stallAfter(MB);
    await page.getByLabel(label).setInputFiles(path);
    await prepare?.(page);
    await press(page, button);
    return { gateway, page, patch: await stalled };
  }

  it('outlasts a restart of the node, says so meanwhile, and never takes the path of another', async () => {
    const bucket = await newBucket(node);
    const route = `/upload?bucket=${bucket.name}&prefix=films/`;
    const { gateway, page, patch } = await beginAt(route, 'Choose files', 'Upload', (form) =>
      form.getByLabel('Private').check(),
    );
    await eventually(() => storedBytesOf(node)).toBe(MB);
    await node.kill();
    patch.abandon();
    await page.getByText('The connection is lost').waitFor();
    node = await node.restart();
    await page.getByRole('table').waitFor();
    expect((await bucket.list()).files).toMatchObject([
      { path: `films/${NAME}`, name: NAME, private: true, sha256 },
    ]);
    expect(gateway.patches.at(-1)).toBe(MB);

    await page.getByLabel('Choose files').setInputFiles(path);
    await press(page, 'Upload');
    await page.getByText(`Another file has the path "films/${NAME}"`).waitFor();
    expect((await bucket.list()).files).toHaveLength(1);
  });

  it('replaces a file through a lost connection and a lost last answer', async () => {
    const { fileGuid } = await node.put('old', { private: 1 });
    const { gateway, page, patch } = await beginAt(`/console/files/${fileGuid}`, 'Replace with', 'Replace');
    const ended = Promise.all([gateway.loseLastAnswer(), confirmed(page, 'Replaced.')]);
    patch.cut();
    await ended;
    expect((await node.api('GET', `/api/files/${fileGuid}`)).json).toMatchObject({
      name: NAME,
      private: true,
      sha256,
    });
  });

  it('terminates an upload that is cancelled', async () => {
    const { page } = await beginAt('/upload', 'Choose files', 'Upload');
    expect(openUploadsOf(node)).toBe(1);
    await press(page, `Cancel ${NAME}`);
    await eventually(() => openUploadsOf(node)).toBe(0);
    await eventually(() => page.locator('#outcome').innerText()).toBe('Cancelled.');
  });

  // Firefox reads such a file without a word.
  it.skipIf(isFirefox)('gives up a file that has changed on disk', async () => {
    const { page, patch } = await beginAt('/upload', 'Choose files', 'Upload');
    await appendFile(path, 'more');
    patch.cut();
    await page.getByText('The file has changed').waitFor();
    await eventually(() => openUploadsOf(node)).toBe(0);
  });
});
