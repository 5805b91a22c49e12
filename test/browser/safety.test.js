import { once } from 'node:events';
import { createServer } from 'node:http';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { browser, hueOf, newPage, visit } from '../support/browser.js';
import { eventually } from '../support/eventually.js';
import { startNode } from '../support/node.js';
import { note, store } from '../support/samples.js';

const SCRIPT = `<script>document.documentElement.setAttribute('data-ran', 'yes')</script>`;
const SVG = `<svg xmlns="http://www.w3.org/2000/svg" width="200" height="200"><rect width="200" height="200" fill="red"/>${SCRIPT}</svg>`;

/** Another site on this machine, which serves one page. Resolves to its port. */
async function startSite(body, type = 'text/html') {
  const server = createServer((_, response) => response.setHeader('Content-Type', type).end(body));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return server.address().port;
}

describe.skipIf(browser.skip)(`what users and other sites send, in ${browser.name}`, () => {
  let node;
  beforeAll(async () => void (node = await startNode()));

  it.each([
    ['image/svg+xml', SVG],
    ['text/html', `<!doctype html><p>Hello</p>${SCRIPT}`],
    ['application/xhtml+xml', `<html xmlns="http://www.w3.org/1999/xhtml"><body>${SCRIPT}</body></html>`],
  ])('does not run the script in an upload of type %s', async (type, text) => {
    const page = await visit(node);
    const ranAt = async (url) => {
      await page.goto(url);
      return page.locator(':root').getAttribute('data-ran');
    };
    expect(await ranAt(`http://127.0.0.1:${await startSite(text, type)}`)).toBe('yes');
    expect(await ranAt(node.url + (await node.put(text, { name: 'active', type })).url)).toBe(null);
    // Refusing the script is the policy at work.
    page.complaints.length = 0;
  });

  it('still shows such an SVG as a picture', async () => {
    const { fileGuid } = await node.put(SVG, { name: 'active.svg', type: 'image/svg+xml' });
    const page = await visit(node, `/console/files/${fileGuid}`);
    await eventually(() => hueOf(page.getByAltText('Preview of active.svg'))).toBe('red');
  });

  it('shows a name that holds markup as text, on every page', async () => {
    const name = `"'></title></option></textarea><b id=injected>&amp;<img src=x>.png`;
    const page = await visit(node, '/upload');
    const expectText = async (read) => {
      await eventually(read).toBe(name);
      expect(await page.locator('#injected').count()).toBe(0);
    };
    await page.getByLabel('Choose files').setInputFiles({ ...note(name), mimeType: 'image/png' });
    await expectText(() => page.locator('#queue strong').innerText());
    await page.getByRole('button', { name: 'Upload', exact: true }).click();
    await page.getByRole('searchbox').fill(name);
    await page.keyboard.press('Enter');
    await page.waitForURL(/q=/);
    await expectText(() => page.getByRole('searchbox').inputValue());
    await page.getByRole('link', { name }).click();
    await expectText(() => page.getByRole('heading', { level: 1 }).innerText());
    await expectText(() => page.getByLabel('Name').inputValue());
    expect(await page.title()).toBe(`${name} · blobfarm`);
    await page.getByRole('link', { name: 'Try it' }).click();
    await expectText(() => page.locator('option:checked').evaluate(({ text }) => text));
  });

  // Another port is another origin but the same site, so the browser does send the cookie from there.
  it.each([
    ['another site', 'localhost', 401],
    ['another port', '127.0.0.1', 403],
  ])("refuses a signed-in user's form that comes from %s", async (_, host, status) => {
    const port =
      await startSite(`<form method="post" enctype="multipart/form-data" action="${node.url}/upload">
      <input type="file" name="file"><button>Send</button></form>`);
    const page = await visit(node);
    await page.goto(`http://${host}:${port}`);
    await page.locator('input').setInputFiles(note('foreign.txt'));
    const [answer] = await Promise.all([page.waitForResponse(/upload/), page.getByText('Send').click()]);
    expect(answer.status()).toBe(status);
    expect((await node.api('GET', '/api/files?q=foreign')).json.total).toBe(0);
  });

  it('cannot be shown in a frame', async () => {
    const page = await newPage();
    await page.goto(`http://127.0.0.1:${await startSite(`<iframe src="${node.url}/"></iframe>`)}`);
    await eventually(() => page.complaints.join()).toContain('frame-ancestors');
    page.complaints.length = 0;
  });

  it('keeps the cookie from scripts, and says so in words once it is gone', async () => {
    const { fileGuid } = await store(node, note('note.txt'));
    const page = await visit(node, `/console/files/${fileGuid}`);
    expect(await page.evaluate(() => document.cookie)).toBe('');
    await page.context().clearCookies();
    await page.getByRole('button', { name: 'Make private' }).click();
    await eventually(() => page.locator('#privacy').innerText()).toContain('You are signed out');
  });
});
