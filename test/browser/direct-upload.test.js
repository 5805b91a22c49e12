import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { BLUE, plain } from '../images/pictures.js';
import { browser, hueOf, newPage } from '../support/browser.js';
import { eventually } from '../support/eventually.js';
import { startNode } from '../support/node.js';

const PAGE = '<!doctype html><title>A site</title><input type="file"><img alt="">';

describe.skipIf(browser.skip)(`a page of another origin in ${browser.name}`, () => {
  const sites = [];
  let node, ours, theirs, photo;

  async function startSite() {
    const site = createServer((_, response) => response.setHeader('Content-Type', 'text/html').end(PAGE));
    sites.push(site);
    await once(site.listen(0, '127.0.0.1'), 'listening');
    return `http://127.0.0.1:${site.address().port}`;
  }

  beforeAll(async () => {
    [ours, theirs] = [await startSite(), await startSite()];
    node = await startNode({ corsOrigin: ours });
    photo = await plain(400, 200, BLUE).jpeg().toBuffer();
  });
  afterAll(() => sites.forEach((site) => site.close()));

  /** The visitor picks a file, and the page sends it to a link with these terms. */
  async function upload(origin, terms, { buffer = photo, asForm = false } = {}) {
    const fileGuid = randomUUID();
    const { url } = (await node.api('POST', `/api/files/${fileGuid}/upload-links`, { json: terms })).json;
    const page = await newPage();
    await page.goto(origin);
    await page.setInputFiles('input', { name: 'été 1.jpg', mimeType: 'image/jpeg', buffer });
    const send = async ({ link, asForm }) => {
      const [file] = document.querySelector('input').files;
      const form = new FormData();
      form.append('file', file);
      const response = asForm
        ? await fetch(link, { method: 'PUT', body: form })
        : await fetch(`${link}&name=${encodeURIComponent(file.name)}`, { method: 'PUT', body: file });
      return { status: response.status, etag: response.headers.get('ETag'), json: await response.json() };
    };
    const answer = await page.evaluate(send, { link: node.url + url, asForm }).catch((error) => ({ error }));
    return { fileGuid, page, answer };
  }

  it.each([false, true])(
    'uploads to a link (as a form: %s), and shows the private picture',
    async (asForm) => {
      const terms = { maxSize: '1MB', contentTypes: ['image/*'], private: true };
      const { fileGuid, page, answer } = await upload(ours, terms, { asForm });
      expect(answer).toMatchObject({
        status: 201,
        etag: expect.any(String),
        json: { name: 'été 1.jpg', contentType: 'image/jpeg', size: photo.length, private: true },
      });

      const { url } = (await node.api('POST', `/api/files/${fileGuid}/links`)).json;
      const source = `${node.url}${url}&w=100&format=auto`;
      const image = page.locator('img');
      await image.evaluate(
        (element, src) => Object.assign(element, { crossOrigin: '', src }).decode(),
        source,
      );
      expect(await image.evaluate((element) => element.naturalWidth)).toBe(100);
      await eventually(() => hueOf(image)).toBe('blue');
    },
  );

  it('can read why a large file was refused', async () => {
    const { answer } = await upload(ours, { maxSize: '1MB' }, { buffer: Buffer.alloc(8 << 20) });
    expect(answer).toMatchObject({ status: 413, json: { code: 'too-large' } });
  });

  it('uploads nothing when its origin is not named', async () => {
    const { fileGuid, page, answer } = await upload(theirs, { maxSize: '1MB' });
    expect(answer.error.message).toMatch(/Failed to fetch|NetworkError/);
    expect((await node.get(fileGuid)).status).toBe(404);
    // Firefox reports the refusal as an error of the page.
    page.complaints = page.complaints.filter((words) => !words.includes('Same Origin Policy'));
  });
});
