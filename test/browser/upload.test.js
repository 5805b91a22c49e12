import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { browser, visit } from '../support/browser.js';
import { eventually } from '../support/eventually.js';
import { startNode, temporaryFolder } from '../support/node.js';
import { note } from '../support/samples.js';
import { gatewayTo } from './gateway.js';
import { isFirefox } from './steps.js';

const listed = async (node) => (await node.api('GET', '/api/files?sort=name')).json.files;
const namesIn = async (node) => (await listed(node)).map(({ name }) => name);
const pressUpload = (page) => page.getByRole('button', { name: 'Upload', exact: true }).click();

async function choose(page, files) {
  await page.getByLabel('Choose files').setInputFiles(files);
}

async function uploadAndReturn(page) {
  await pressUpload(page);
  await page.getByRole('table').waitFor();
}

describe.skipIf(browser.skip)(`the upload form in ${browser.name}`, () => {
  it.each([
    ['with', true],
    ['without', false],
  ])('stores several private files %s script, and returns to the list', async (_, javaScriptEnabled) => {
    const node = await startNode();
    const page = await visit(node, '/upload', { javaScriptEnabled });
    const names = ['a "quoted" 100%.txt', 'empty.txt', "résumé 日本語 (1)'s.txt"];
    await choose(page, [note(names[0]), note(names[1], ''), note(names[2])]);
    await page.getByLabel('Private').check();
    await uploadAndReturn(page);

    expect(page.url()).toBe(`${node.url}/`);
    const files = await listed(node);
    expect(files).toMatchObject(names.map((name) => ({ name, private: true })));
    expect((await node.api('GET', files[2].url)).text).toBe(names[2]);
  });

  it.skipIf(isFirefox)(
    'says without script that a file is too large, and offers the form again',
    async () => {
      const node = await startNode({ maxUploadSize: '1KB' });
      const page = await visit(node, '/upload', { javaScriptEnabled: false });
      await choose(page, note('large.txt', 'x'.repeat(3_000_000)));
      await pressUpload(page);
      expect(await page.getByRole('alert').innerText()).toContain('1 KB');
      await choose(page, note('small.txt'));
      await uploadAndReturn(page);
      expect(await namesIn(node)).toEqual(['small.txt']);
    },
  );

  it.skipIf(isFirefox)('takes files and folders that are dropped on it', async () => {
    const node = await startNode();
    const folder = await temporaryFolder();
    await mkdir(join(folder, 'album', 'inner'), { recursive: true });
    for (const path of ['loose.txt', 'album/one.txt', 'album/.DS_Store', 'album/inner/two.txt']) {
      await writeFile(join(folder, path), path);
    }
    const page = await visit(node, '/upload');
    const session = await page.context().newCDPSession(page);
    const data = {
      items: [],
      files: [join(folder, 'loose.txt'), join(folder, 'album')],
      dragOperationsMask: 1,
    };
    for (const type of ['dragEnter', 'dragOver', 'drop']) {
      await session.send('Input.dispatchDragEvent', { type, x: 680, y: 220, data });
    }
    await eventually(() => page.getByRole('listitem').count()).toBe(3);
    await uploadAndReturn(page);
    expect(await namesIn(node)).toEqual(['loose.txt', 'one.txt', 'two.txt']);
  });

  it.skipIf(isFirefox)('takes a picture that is pasted from the clipboard', async () => {
    const node = await startNode();
    const page = await visit(node, '/upload', { permissions: ['clipboard-read', 'clipboard-write'] });
    await page.evaluate(async () => {
      const canvas = new OffscreenCanvas(8, 8);
      canvas.getContext('2d').fillRect(0, 0, 8, 8);
      await navigator.clipboard.write([new ClipboardItem({ 'image/png': await canvas.convertToBlob() })]);
    });
    await page.keyboard.press('ControlOrMeta+V');
    await page.getByRole('listitem').waitFor();
    await uploadAndReturn(page);
    expect(await listed(node)).toMatchObject([{ contentType: 'image/png' }]);
  });

  it('shows progress, and stores nothing of a file that is cancelled on its way', async () => {
    const node = await startNode();
    const gateway = await gatewayTo(node);
    const page = await visit(gateway, '/upload');
    const held = gateway.holdRequest(({ url }) => url.includes('film.bin'));
    // More than the sockets' buffers take.
    await choose(page, [note('film.bin', Buffer.alloc(2 ** 24)), note('kept.txt'), note('unwanted.txt')]);
    await page.getByRole('button', { name: 'Cancel unwanted.txt' }).click();
    await pressUpload(page);

    const progress = page.getByRole('progressbar', { name: 'film.bin' });
    await eventually(() => progress.evaluate(({ value }) => value)).toBeGreaterThan(0);
    await page.getByRole('button', { name: 'Cancel film.bin' }).click();
    (await held).release();
    await page.getByRole('table').waitFor();
    expect(await namesIn(node)).toEqual(['kept.txt']);
  });

  it('says why each file failed, and sends only those again', async () => {
    const node = await startNode({ maxUploadSize: '1KB' });
    const page = await visit(node, '/upload');
    const said = (name) => () => page.getByRole('listitem').filter({ hasText: name }).innerText();
    await pressUpload(page);
    expect(await page.locator('#outcome').innerText()).toBe('Choose at least one file.');

    await choose(page, [note('fits.txt', 'x'.repeat(1024)), note('large.txt', 'x'.repeat(2048))]);
    await choose(page, note('n'.repeat(256)));
    await pressUpload(page);
    await eventually(() => page.locator('#outcome').innerText()).toContain('1 stored, 2 not');
    expect(await said('large.txt')()).toContain('Too large: it has 2 KB, and the limit is 1 KB.');
    expect(await said('nnn')()).toContain('the limit is 255');
    for (const name of [/Cancel large/, /Cancel nnn/]) await page.getByRole('button', { name }).click();

    await node.stop();
    await choose(page, note('later.txt'));
    await pressUpload(page);
    await eventually(said('later.txt')).toContain('The connection broke');
    const restarted = await node.restart();
    await uploadAndReturn(page);
    expect(await namesIn(restarted)).toEqual(['fits.txt', 'later.txt']);
  });
});
