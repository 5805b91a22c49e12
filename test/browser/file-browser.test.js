import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { browser, newPage, visit } from '../support/browser.js';
import { eventually } from '../support/eventually.js';
import { startNode, temporaryFolder, TOKEN } from '../support/node.js';
import { note } from '../support/samples.js';
import { faultsOf } from './faults.js';
import { confirmed, isFirefox, press, rowsOn } from './steps.js';

const HOSTILE = `"'><b id=injected>&amp; #?%`;

const follow = (page, name) => page.getByRole('link', { name, exact: true }).click();
const reloading = (page, act) => Promise.all([page.waitForEvent('load'), act()]);
const menuOf = (page) => page.getByLabel('Sections').getByRole('link').allInnerTexts();
const buttonsOn = (page) => page.getByRole('main').getByRole('button').allInnerTexts();

async function confirm(page, verb, words) {
  await press(page, `${verb}…`);
  await press(page, verb);
  await confirmed(page, words);
}

describe.skipIf(browser.skip)(`the file browser in ${browser.name}`, () => {
  let node;
  beforeAll(async () => void (node = await startNode({ keepHistory: '1h' })));

  async function call(method, path, body) {
    const headers = { authorization: `Bearer ${TOKEN}`, 'content-type': 'application/json' };
    const response = await fetch(node.url + path, { method, headers, body: JSON.stringify(body) });
    expect(response.ok, await response.clone().text()).toBe(true);
    return response.json();
  }
  const put = (bucket, path, content = path) =>
    call('PUT', `/api/buckets/${bucket}/files/${path.split('/').map(encodeURIComponent).join('/')}`, content);
  const filesIn = async (bucket) => (await call('GET', `/api/files?bucket=${bucket}`)).files;
  const pathsIn = async (bucket) => (await filesIn(bucket)).map(({ path }) => path);
  async function fill(bucket, paths, settings = {}) {
    await call('PUT', `/api/buckets/${bucket}`, settings);
    const files = [];
    for (const path of paths) files.push(await put(bucket, path));
    return files;
  }
  async function signedInWith(key) {
    const { token } = await call('POST', '/api/keys', { name: 'tenant', ...key });
    const page = await newPage();
    await page.goto(`${node.url}/sign-in?token=${token}`);
    return page;
  }

  it("edits a file's metadata, and duplicates it", async () => {
    const [{ fileGuid }] = await fill('noted', ['a.txt']);
    const page = await visit(node, `/console/files/${fileGuid}`);
    for (const [entry, text] of [
      ['gone', '1'],
      [HOSTILE, '2'],
      ['gone', ''],
    ]) {
      await page.getByLabel('Metadata entry').fill(entry);
      await page.getByLabel('Value').fill(text);
      await press(page, 'Set');
      await confirmed(page, `${text ? 'Set' : 'Removed'} the metadata entry ${entry}.`);
    }
    await page.getByLabel('Path').fill('b.txt');
    await press(page, 'Duplicate');
    await confirmed(page, 'Duplicated to noted/b.txt.');
    expect(await page.getByRole('heading', { level: 1 }).innerText()).toBe('b.txt');
    expect((await filesIn('noted')).map(({ path, metadata }) => [path, metadata])).toEqual(
      ['a.txt', 'b.txt'].map((path) => [path, { [HOSTILE]: '2' }]),
    );
  });

  it('creates a bucket, changes its settings and deletes it', async () => {
    const page = await visit(node, '/console/buckets');
    const card = page.locator('[data-bucket="made"]');
    await page.getByLabel('Name').fill('Not Valid');
    await press(page, 'Create bucket');
    await page.getByText('is no name for a bucket').waitFor();
    await page.getByLabel('Name').fill('made');
    await press(page, 'Create bucket');
    await confirmed(page, 'Created the bucket made.');
    await page.getByLabel('Name').fill('made');
    await press(page, 'Create bucket');
    await page.getByText('There is a bucket "made" already').waitFor();

    await card.getByText('Settings').click();
    await card.getByLabel('Quota').fill('1025KB');
    await card.getByLabel('Types').fill('image/*, text/plain');
    await card.getByLabel('Keep history').fill('36h');
    await press(card, 'Save');
    await confirmed(page, 'Saved the settings of made.');
    // Saving again keeps the limits exactly.
    await page.reload();
    await card.getByText('Settings').click();
    await card.getByLabel('private').check();
    await press(card, 'Save');
    await confirmed(page, 'Saved the settings of made.');
    expect(await call('GET', '/api/buckets/made')).toMatchObject({
      private: true,
      quota: 1025 * 1024,
      contentTypes: ['image/*', 'text/plain'],
      keepHistory: 36 * 3600,
    });
    await press(card, 'Delete…');
    await press(page, 'Delete');
    await confirmed(page, 'Deleted the bucket made.');
    expect(await card.count()).toBe(0);
  });

  it('goes through folders and pages without script', async () => {
    await fill('walk', ['a/b/deep.txt', 'a/one.txt', 'a/two.txt', 'top.txt']);
    const page = await visit(node, '/console/buckets', { javaScriptEnabled: false });
    await follow(page, 'walk');
    await eventually(rowsOn(page)).toEqual(['a', 'top.txt']);
    await follow(page, 'a');
    await follow(page, 'b');
    await eventually(rowsOn(page)).toEqual(['deep.txt']);
    await follow(page, 'a');
    await eventually(rowsOn(page)).toEqual(['b', 'one.txt', 'two.txt']);
    await page.goto(`${page.url()}&pageSize=2`);
    await follow(page, 'Next');
    await eventually(rowsOn(page)).toEqual(['two.txt']);
  });

  it.skipIf(isFirefox)(
    'keeps the paths of a dropped and a chosen folder, and the privacy of the bucket',
    async () => {
      await fill('drops', [], { private: true });
      const folder = await temporaryFolder();
      for (const name of ['dropped', 'chosen']) {
        await mkdir(join(folder, name, 'inner'), { recursive: true });
        for (const path of ['.DS_Store', 'inner/one.txt']) await writeFile(join(folder, name, path), path);
      }
      const page = await visit(node, '/console/buckets/drops?prefix=in/');
      await page.locator('[name="file"]:not([required])').waitFor();
      const session = await page.context().newCDPSession(page);
      const data = { items: [], files: [join(folder, 'dropped')], dragOperationsMask: 1 };
      for (const type of ['dragEnter', 'dragOver', 'drop']) {
        await session.send('Input.dispatchDragEvent', { type, x: 680, y: 220, data });
      }
      await page.getByLabel('Choose a folder').setInputFiles(join(folder, 'chosen'));
      await eventually(() => page.locator('#queue li').count()).toBe(2);
      await press(page, 'Upload');
      await confirmed(page, 'Stored 2 files.');
      expect(await rowsOn(page)()).toEqual(['chosen', 'dropped']);
      expect(await filesIn('drops')).toMatchObject([
        { path: 'in/chosen/inner/one.txt', private: true },
        { path: 'in/dropped/inner/one.txt', private: true },
      ]);
    },
  );

  it('moves a selection, and says which file found its path taken', async () => {
    await fill('moves', ['album/x/1.txt', 'loose.txt', 'taken.txt', 'to/taken.txt']);
    const page = await visit(node, '/console/buckets/moves');
    await page.getByLabel('Select all').check();
    await page.getByLabel('Select to/').uncheck();
    await press(page, 'Move…');
    await page.getByRole('textbox', { name: 'Folder' }).fill('to');
    await press(page, 'Move');
    await page.getByText('2 done, 1 not. taken.txt:').waitFor();
    expect(await pathsIn('moves')).toEqual(['taken.txt', 'to/album/x/1.txt', 'to/loose.txt', 'to/taken.txt']);
  });

  it('deletes a selection, then restores one file and purges another', async () => {
    await fill('undo', ['album/1.txt', 'kept.txt', 'loose.txt']);
    const page = await visit(node, '/console/buckets/undo');
    for (const name of ['album/', 'loose.txt']) await page.getByLabel(`Select ${name}`).check();
    await confirm(page, 'Delete', 'Deleted 2 items.');
    expect(await pathsIn('undo')).toEqual(['kept.txt']);
    await reloading(page, () => follow(page, 'Deleted files'));
    await page.getByLabel('Select album/1.txt').check();
    await confirm(page, 'Restore', 'Restored album/1.txt.');
    await page.getByLabel('Select loose.txt').check();
    await confirm(page, 'Purge', 'Purged loose.txt.');
    expect(await page.getByText('No deleted file').isVisible()).toBe(true);
    expect(await pathsIn('undo')).toEqual(['album/1.txt', 'kept.txt']);
  });

  it("restores a version and moves the file on the file's page", async () => {
    const [{ fileGuid }] = await fill('versions', ['first']);
    await put('versions', 'first', 'second');
    const page = await visit(node, `/console/files/${fileGuid}`);
    await press(page, 'Restore');
    await confirmed(page, 'Restored, as a new version.');
    expect((await node.get(fileGuid)).text).toBe('"first"');
    await page.getByLabel('Path').fill('old/first');
    await press(page, 'Move');
    await confirmed(page, 'Moved to versions/old/first.');
    expect(await pathsIn('versions')).toEqual(['old/first']);
    await confirm(page, 'Delete', 'Deleted first.');
    expect(page.url()).toBe(`${node.url}/console/buckets/versions?prefix=old%2F`);
  });

  it("shows a key's secret once, and revokes the key", async () => {
    const page = await visit(node, '/console/keys');
    await page.getByLabel('Name').fill('reporting');
    await press(page, 'Make key');
    await page.getByText('A key needs permissions').waitFor();
    await page.getByLabel('list').check();
    await page.getByLabel('Expires').selectOption('In 1 year');
    await press(page, 'Make key');
    await page.getByRole('dialog').waitFor();
    const token = await page.getByRole('textbox', { name: 'Token' }).inputValue();
    const statusOfList = async () =>
      (await node.request('/api/files', { headers: { authorization: `Bearer ${token}` } })).status;
    expect(await statusOfList()).toBe(200);
    await press(page, 'Done');
    await confirmed(page, 'Made the key reporting.');
    expect(await page.locator('[data-field="token"]').inputValue()).toBe('');
    expect(await page.content()).not.toContain(token.split('.')[1]);
    await press(page.locator('section', { hasText: 'reporting' }), 'Revoke…');
    await press(page, 'Revoke');
    await confirmed(page, 'Revoked the key reporting.');
    expect(await statusOfList()).toBe(401);
  });

  it('shows a key only its own files, and only the controls that it may use', async () => {
    await fill('tenants', ['one/a.txt', 'one/b.txt', 'two/c.txt']);
    const page = await signedInWith({ permissions: ['read', 'list'], bucket: 'tenants', prefix: 'one/' });
    expect(await page.locator('.signed-in').innerText()).toBe(
      'The key tenant may read, list in the bucket tenants, under one/.',
    );
    expect(await menuOf(page)).toEqual(['Files', 'Buckets']);
    await page.goto(`${node.url}/?pageSize=1`);
    expect(await rowsOn(page)()).toEqual(['b.txt']);
    await follow(page, 'Next');
    await eventually(rowsOn(page)).toEqual(['a.txt']);
    await reloading(page, () => follow(page, 'Buckets'));
    expect(await buttonsOn(page)).toEqual([]);
    await reloading(page, () => follow(page, 'tenants'));
    expect(await buttonsOn(page)).toEqual([]);
    await reloading(page, () => follow(page, 'a.txt'));
    expect(await buttonsOn(page)).toEqual([expect.stringContaining('Copy'), 'Make link']);
    await follow(page, 'tenants');
    await eventually(rowsOn(page)).toEqual(['one']);
    for (const path of ['/console/keys', '/upload', '/console/buckets/tenants?prefix=two/']) {
      expect((await page.goto(node.url + path)).status()).toBe(403);
    }
  });

  it('lets a key that may not list upload under its prefix and watch the farm', async () => {
    await fill('inbox', []);
    const page = await signedInWith({ permissions: ['write', 'monitor'], bucket: 'inbox', prefix: 'in/' });
    expect(await menuOf(page)).toEqual(['Upload', 'Farm']);
    await reloading(page, () => follow(page, 'Upload'));
    await page.getByLabel('Choose files').setInputFiles(note('sent.txt'));
    await press(page, 'Upload');
    await page.getByText('1 stored.').waitFor();
    expect(await pathsIn('inbox')).toEqual(['in/sent.txt']);
    expect((await page.goto(`${node.url}/console/farm`)).status()).toBe(200);
    expect(await buttonsOn(page)).toEqual([]);
  });

  it.each([
    ['dark', 1360],
    ['light', 320],
  ])(
    'passes axe in %s at %i pixels, with markup in names as text',
    { timeout: 120_000 },
    async (colorScheme, width) => {
      const bucket = `looks-${width}`;
      const prefix = `${HOSTILE}/`;
      const paths = [prefix + HOSTILE, `${prefix}${'long'.repeat(50)}/x`, `${prefix}gone ${HOSTILE}`];
      const [{ fileGuid }, , gone] = await fill(bucket, paths);
      await call('PATCH', `/api/files/${fileGuid}`, { metadata: { note: HOSTILE } });
      await node.api('DELETE', `/api/files/${gone.fileGuid}`);
      await call('POST', '/api/keys', { name: HOSTILE, permissions: ['read'], bucket, prefix });
      const page = await visit(node, `/console/buckets/${bucket}`, {
        colorScheme,
        viewport: { width, height: 800 },
      });
      const faults = [];
      async function check(text = HOSTILE) {
        faults.push(...(await faultsOf(page)));
        expect(await page.getByRole('main').innerText()).toContain(text);
        expect(await page.locator('#injected').count()).toBe(0);
      }
      await reloading(page, () => follow(page, HOSTILE));
      await check();
      await page.getByLabel(`Select ${HOSTILE}`).check();
      await press(page, 'Move…');
      await check(`Move ${HOSTILE}`);
      await press(page, 'Cancel');
      await page.getByLabel(`Select ${HOSTILE}`).uncheck();
      await page.getByLabel('Select long').check();
      await confirm(page, 'Delete', 'Deleted long');
      await check();
      await reloading(page, () => follow(page, 'Deleted files'));
      await check(`gone ${HOSTILE}`);
      await page.goto(`${node.url}/console/files/${fileGuid}`);
      await check();
      await page.goto(`${node.url}/console/buckets`);
      await page.locator(`[data-bucket="${bucket}"] summary`).click();
      await check(bucket);
      await page.goto(`${node.url}/console/keys`);
      await check();
      await page.getByLabel('Name').fill('new');
      await page.getByLabel('read').check();
      await press(page, 'Make key');
      await page.getByRole('dialog').waitFor();
      await check('Copy the secret now');
      expect(faults).toEqual([]);
    },
  );
});
