import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { browser, hueOf, visit } from '../support/browser.js';
import { classicWriter, createClassicTable, TABLE } from '../support/classic-table.js';
import { sqlite } from '../support/databases.js';
import { eventually } from '../support/eventually.js';
import { startNode } from '../support/node.js';
import { note, photograph, store } from '../support/samples.js';
import { freshDatabase } from '../support/stores.js';
import { press } from './steps.js';

const picture = (hue) => photograph(`${hue}.jpg`, hue, { width: 300, height: 200 });

async function openPanel(node, fileGuid) {
  const page = await visit(node, `/console/farm?FileGuid=${fileGuid}`);
  // Kept as they come, because the panel drops its older rows.
  const rows = await page.locator('#answers').evaluateHandle((table) => {
    const seen = [];
    const keep = ({ className, cells }) =>
      seen.push([className, ...[...cells].map((cell) => cell.textContent)].join(' '));
    new MutationObserver((changes) => changes.forEach(({ addedNodes }) => addedNodes.forEach(keep))).observe(
      table,
      { childList: true },
    );
    return seen;
  });
  return {
    page,
    answers: async () => (await rows.jsonValue()).join('\n'),
    hue: () => hueOf(page.locator('canvas')),
    /** Resolves to what the form then says. */
    async replace(sample) {
      await page.getByLabel('Replace with').setInputFiles(sample);
      await press(page, 'Replace');
      return page.locator('#replace:not([aria-busy]) [role="status"]').innerText();
    },
  };
}

/** Sends downloads to the nodes in turn, and the rest to the first. It never notices that one hangs. */
async function startBlindBalancer(nodes) {
  let downloads = 0;
  const server = createServer((incoming, outgoing) => {
    const { url, method, headers } = incoming;
    const node = nodes[url.startsWith('/cache') ? downloads++ % nodes.length : 0];
    const passed = request(node.url + url, { method, headers, agent: false }, (answer) =>
      answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers)),
    );
    incoming.pipe(passed.on('error', () => outgoing.destroy()));
    outgoing.on('close', () => passed.destroy());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}` };
}

describe.skipIf(browser.skip)(`Try it, in ${browser.name}`, () => {
  let node;
  beforeAll(async () => void (node = await startNode({ nodeName: 'web-1' })));
  const recordOf = (fileGuid) => node.api('GET', `/api/files/${fileGuid}`);

  it('shows the node and tier of each answer, and each new version with its name and ETag', async () => {
    const { fileGuid } = await store(node, await photograph('sunset.jpg', 'red'));
    await store(node, note('newer.txt'));
    const { page, answers, hue, replace } = await openPanel(node, fileGuid);

    await press(page, 'Start');
    for (const answer of ['New web-1 Database', 'Returning web-1 Browser', 'New web-1 Disk'])
      await eventually(answers).toContain(answer);
    expect(await hue()).toBe('red');

    await store(node, await picture('green'), { fileGuid });
    const etag = (await recordOf(fileGuid)).headers.etag.slice(-7, -1);
    await eventually(answers).toMatch(/^changed \w+ web-1 Database/m);
    expect([await hue(), await page.locator('figcaption').innerText()]).toEqual(['green', `ETag ${etag}`]);
    await eventually(() => page.locator('option:checked').innerText()).toBe('green.jpg');

    expect(await replace(await picture('blue'))).toBe('Replaced with blue.jpg.');
    await eventually(hue).toBe('blue');
    await node.api('DELETE', `/api/files/${fileGuid}`);
    await page.getByText('The file has been deleted').waitFor();
    expect(await page.locator('canvas').isVisible()).toBe(false);
    await press(page, 'Stop');
    await page.getByText('Stopped.').waitFor();
  });

  it.each([
    ['a form', 10],
    ['tus', 17 * 1024 * 1024],
  ])('does not bring back a private file that was deleted elsewhere, by %s', async (_, size) => {
    const { fileGuid } = await store(node, note('secret.txt'), { private: 1 });
    const { page, replace } = await openPanel(node, fileGuid);
    await node.api('DELETE', `/api/files/${fileGuid}`);

    expect(await replace(note('new.txt', Buffer.alloc(size)))).toMatch(
      /^Nothing was replaced\. The file has been deleted/,
    );
    expect((await recordOf(fileGuid)).status).toBe(404);
    await page.reload();
    await page.getByText('no longer there').waitFor();
  });

  it('overwrites a newer version only after showing it, and keeps the file private', async () => {
    const { fileGuid } = await store(node, await picture('red'), { private: 1 });
    const { hue, replace } = await openPanel(node, fileGuid);
    const newer = await store(node, await picture('green'), { fileGuid });

    expect(await replace(await picture('blue'))).toMatch(
      /^Nothing was replaced, because the file has changed/,
    );
    expect([(await recordOf(fileGuid)).json, await hue()]).toEqual([newer, 'green']);
    for (const next of ['blue', 'red']) {
      expect(await replace(await picture(next))).toBe(`Replaced with ${next}.jpg.`);
      expect((await recordOf(fileGuid)).json).toMatchObject({ name: `${next}.jpg`, private: true });
    }
  });

  it('goes on showing the answers of other nodes while one hangs', async () => {
    const hung = await startNode({ nodeName: 'web-2', database: node.database });
    const { fileGuid } = await store(node, await picture('red'));
    const { page, answers } = await openPanel(await startBlindBalancer([node, hung]), fileGuid);
    process.kill(hung.pid, 'SIGSTOP');

    await press(page, 'Start');
    await eventually(answers).toMatch(/web-1[^]*web-1[^]*No answer[^]*web-1/);
    expect(await answers()).not.toContain('web-2');
    await hung.kill();
  });

  it('redraws a file of an existing table that has no ETag to tell its versions by', async () => {
    const database = await freshDatabase(sqlite);
    await createClassicTable(sqlite, database);
    const rows = classicWriter(sqlite, database);
    const fileGuid = await rows.insert({ Content: (await picture('red')).buffer, LastModifiedDate: null });
    const guest = await startNode({ database: database.address, table: TABLE });
    onTestFinished(() => guest.stop());
    const { page, hue } = await openPanel(guest, fileGuid);

    await press(page, 'Start');
    await eventually(hue).toBe('red');
    expect(await page.locator('figcaption').innerText()).toBe('ETag none');
    await rows.update(fileGuid, { Content: (await picture('blue')).buffer });
    await eventually(hue).toBe('blue');
  });
});
