import sharp from 'sharp';
import { beforeAll, describe, expect, it } from 'vitest';
import { browser, newPage, visit } from '../support/browser.js';
import { newBucket, newKey } from '../support/buckets.js';
import { send } from '../support/client.js';
import { startNode } from '../support/node.js';
import { note, store } from '../support/samples.js';
import { confirmed, press } from './steps.js';

const plain = (width, height) => sharp({ create: { width, height, channels: 3, background: 'red' } });

describe.skipIf(browser.skip)(`sharing a file in ${browser.name}`, () => {
  const nodes = {};
  beforeAll(async () => {
    [nodes.any, nodes.limited] = await Promise.all([
      startNode({ maxImageSide: 1500 }),
      startNode({ imageSizes: '960,100x100,480' }),
    ]);
  });

  async function makeLink(page, lifetime) {
    await page.getByLabel('Sign a link for').selectOption(lifetime);
    await press(page, 'Make link');
    const end = await page.getByText('This link ends at').locator('time:not(:empty)').innerText();
    return { end: Date.parse(end), url: new URL(await page.locator('#signed input').inputValue()) };
  }

  it("shows a link's end, and says that it does not count for a public file", async () => {
    const { fileGuid } = await store(nodes.any, note('note.txt'));
    const page = await visit(nodes.any, `/console/files/${fileGuid}`);
    const { end, url } = await makeLink(page, '1 day');
    expect(end).toBe(url.searchParams.get('expires') * 1000);
    expect(await page.locator('#share').innerText()).toContain('a signed link opens it for ever');
    await press(page, 'Make private');
    await confirmed(page, 'The file is now private.');
    const words = await page.locator('#share').innerText();
    expect(words).toMatch(/This link ends at.*until the link ends/s);
    expect(words).not.toMatch(/for ever|Anyone/);
  });

  it('gives the end of the key that signs a link, if that comes first', async () => {
    const { fileGuid } = await store(nodes.any, note('note.txt'), { private: 1 });
    const { token, expiresDate } = await newKey(nodes.any, { permissions: ['read'], expiresIn: '2h' });
    const page = await newPage();
    await page.goto(`${nodes.any.url}/sign-in?token=${token}`);
    await page.goto(`${nodes.any.url}/console/files/${fileGuid}`);
    expect((await makeLink(page, '30 days')).end).toBe(new Date(expiresDate).setMilliseconds(0));
  });

  it('does not offer a public upload to a private bucket', async () => {
    const { name } = await newBucket(nodes.any, { private: true });
    const page = await visit(nodes.any, `/console/buckets/${name}`);
    const box = page.getByLabel('Private');
    expect([await box.isChecked(), await box.isDisabled()]).toEqual([true, true]);
    expect(await page.locator('#readers').innerText()).toMatch(/^Each file will be private\./);
  });

  it.each([
    ['small picture', 'any', () => plain(200, 100).jpeg(), [200]],
    [
      'picture that EXIF turns',
      'any',
      () => plain(900, 500).withMetadata({ orientation: 6 }).jpeg(),
      [320, 500],
    ],
    ['picture above the tallest variant', 'any', () => plain(1000, 3000).png(), [320, 500]],
    ['large TIFF', 'any', () => plain(1400, 100).tiff(), [320, 640, 1280]],
    ['picture between two of --image-sizes', 'limited', () => plain(700, 100).jpeg(), [480, 700]],
    ['picture below all of --image-sizes', 'limited', () => plain(300, 100).jpeg(), [300]],
  ])('gives the srcset of a %s only widths that it has', async (_, kind, make, widths) => {
    const { fileGuid } = await nodes[kind].put(await make().toBuffer(), { name: 'picture' });
    const page = await visit(nodes[kind], `/console/files/${fileGuid}`);
    const tag = await page.locator('#tag:not([aria-busy]) textarea').inputValue();
    const [source, srcset] = ['src', 'srcset'].map((name) =>
      new RegExp(`${name}="([^"]*)"`).exec(tag)[1].replaceAll('&amp;', '&'),
    );
    const headerOf = async (url) => sharp((await send(url)).body).metadata();
    const candidates = [...srcset.matchAll(/(\S+) (\d+)w/g)];
    expect(candidates.map(([, , width]) => Number(width))).toEqual(widths);
    expect(await Promise.all(candidates.map(async ([, url]) => (await headerOf(url)).width))).toEqual(widths);
    expect((await headerOf(source)).format).toMatch(/^(jpeg|png)$/);
  });
});
