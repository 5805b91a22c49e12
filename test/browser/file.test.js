import sharp from 'sharp';
import { beforeAll, describe, expect, it } from 'vitest';
import { heic } from '../images/heic.js';
import { browser, hueOf, newPage, visit } from '../support/browser.js';
import { eventually } from '../support/eventually.js';
import { startNode } from '../support/node.js';
import { note, pdf, photograph, sound, store, video } from '../support/samples.js';
import { installationWithout } from '../support/installation.js';
import { confirmed, press } from './steps.js';

describe.skipIf(browser.skip)(`a file's page in ${browser.name}`, () => {
  let node;
  beforeAll(async () => void (node = await startNode()));

  async function pageOf(sample, storing, options) {
    const { fileGuid } = await store(node, sample, storing);
    const record = () => node.api('GET', `/api/files/${fileGuid}`);
    return { fileGuid, record, page: await visit(node, `/console/files/${fileGuid}`, options) };
  }

  it.each([
    ['picture', () => photograph('sunset.jpg', 'red'), 'img', 'red'],
    ['PDF', () => pdf('report.pdf'), 'iframe', 'green'],
  ])('previews a private %s', async (_, make, element, hue) => {
    const { page } = await pageOf(await make(), { private: 1 }, { showsPdf: element === 'iframe' });
    await eventually(() => hueOf(page.locator(`.preview ${element}`))).toBe(hue);
  });

  it.each([
    ['video', async () => video('clip.webm', await newPage())],
    ['audio', () => sound('tone.wav')],
  ])('plays %s', async (element, make) => {
    const player = (await pageOf(await make())).page.locator(element);
    await player.evaluate((media) => media.play());
    await eventually(() => player.evaluate(({ ended }) => ended)).toBe(true);
  });

  it.each(['application/zip', 'image/jpeg', 'video/mp4'])(
    'says when %s cannot be shown',
    async (mimeType) => {
      const { page } = await pageOf({ ...note('not what it says'), mimeType });
      await eventually(() => page.getByText('There is no preview').isVisible()).toBe(true);
    },
  );

  const tiff = async (mimeType) => {
    const { buffer } = await photograph('', 'green', { width: 300, height: 200 });
    return { name: 'scan', mimeType, buffer: await sharp(buffer).tiff().toBuffer() };
  };

  it('previews a private TIFF without script, whatever --image-sizes allows', async () => {
    const limited = await startNode({ imageSizes: '10x10' });
    const { fileGuid } = await store(limited, await tiff('image/tiff'), { private: 1 });
    const page = await visit(limited, `/console/files/${fileGuid}`, { javaScriptEnabled: false });
    await eventually(() => hueOf(page.getByAltText('Preview of scan'))).toBe('green');
  });

  it('previews a TIFF that is called a JPEG', async () => {
    const { page } = await pageOf(await tiff('image/jpeg'));
    await eventually(() => hueOf(page.getByAltText('Preview of scan'))).toBe('green');
  });

  const fromPhone = { name: 'IMG_1.HEIC', mimeType: 'image/heic', buffer: heic([[[20, 40, 220]]]) };

  it('previews a HEIC', async () => {
    const { page } = await pageOf(fromPhone);
    await eventually(() => hueOf(page.getByAltText('Preview of IMG_1.HEIC'))).toBe('blue');
  });

  it('names the package that a preview of a HEIC lacks', async () => {
    const bare = await startNode({}, (await installationWithout('libheif-js')).options);
    const page = await visit(bare, `/console/files/${(await store(bare, fromPhone)).fileGuid}`);
    await page.getByText(/There is no preview of this file.*npm install libheif-js/s).waitFor();
  });

  it('says why a preview cannot be made', async () => {
    const sample = await tiff('image/tiff');
    const { page } = await pageOf({ ...sample, buffer: sample.buffer.subarray(0, 100) });
    await page
      .getByText('There is no preview of this file. The file is not a picture that can be read.')
      .waitFor();
  });

  it('replaces, renames and makes private', async () => {
    const { page, record, fileGuid } = await pageOf(await photograph('sunset.jpg', 'red'));
    const change = (name, words) => press(page, name).then(() => confirmed(page, words));
    await page.getByLabel('Replace with').setInputFiles(await photograph('dawn.jpg', 'blue'));
    await change('Replace', 'Replaced.');
    await eventually(() => hueOf(page.getByAltText('Preview of dawn.jpg'))).toBe('blue');

    await page.getByLabel('Name').fill('   ');
    await press(page, 'Rename');
    await page.getByText('name cannot be empty').waitFor();
    await page.getByLabel('Name').fill('Morgenrøde.jpg');
    await change('Rename', 'Renamed to Morgenrøde.jpg.');
    await change('Make private', 'The file is now private.');
    expect((await record()).json).toMatchObject({ name: 'Morgenrøde.jpg', private: true });
    await change('Make public', 'The file is now public.');
    expect((await node.get(fileGuid)).status).toBe(200);
  });

  it('deletes only after a confirmation', async () => {
    const { page, record } = await pageOf(note('old.txt'));
    await press(page, 'Delete…');
    // The button that has the focus is the harmless one.
    await page.keyboard.press('Enter');
    expect(await page.getByRole('dialog').isVisible()).toBe(false);
    expect((await record()).status).toBe(200);
    await press(page, 'Delete…');
    await press(page, 'Delete');
    await page.waitForURL(`${node.url}/`);
    expect((await record()).status).toBe(404);
  });

  const clipboard = { permissions: ['clipboard-read', 'clipboard-write'] };
  async function copied(page, label) {
    await press(page, `Copy ${label}`);
    await page.getByRole('button', { name: `Copied ${label}` }).waitFor();
    return page.evaluate(() => navigator.clipboard.readText());
  }

  it('copies a URL, and a tag that loads a smaller picture on a small screen', async () => {
    const { page, fileGuid } = await pageOf(await photograph('sunset.jpg', 'red'), {}, clipboard);
    expect(await copied(page, 'URL')).toBe(`${node.url}/cache?FileGuid=${fileGuid}`);
    await page.locator('#tag:not([aria-busy])').waitFor();
    const tag = await copied(page, 'HTML');
    const reader = await newPage({ viewport: { width: 600, height: 600 } });
    await reader.goto(`${node.url}/healthz`);
    await reader.setContent(tag);
    expect(await reader.locator('img').evaluate(({ currentSrc }) => currentSrc)).toMatch(/&w=640$/);
    expect(await hueOf(reader.locator('img'))).toBe('red');
  });

  it('makes a signed link that opens a private file for a stranger', async () => {
    const { page, fileGuid } = await pageOf(note('secret.txt'), { private: 1 }, clipboard);
    await press(page, 'Make link');
    const link = await copied(page, 'Signed link');
    expect(await (await fetch(link)).text()).toBe('secret.txt');
    expect((await node.get(fileGuid)).status).toBe(404);
  });
});
