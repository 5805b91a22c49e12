import { describe, expect, it } from 'vitest';
import { browser, newPage } from '../support/browser.js';
import { send } from '../support/client.js';
import { MEMBER, startExample } from '../support/example.js';

describe.skipIf(browser.skip)(`the example application in ${browser.name}`, () => {
  it('keeps a member signed in while they sign in to the console that it names, and out again', async () => {
    const { site, consoleUrl, token } = await startExample();
    const { url } = (await send(`${site}/photos/cat.txt`, { method: 'PUT', headers: MEMBER, body: 'purr' }))
      .json;
    const page = await newPage();
    // As a password typed into the browser's prompt, which it then remembers for the site.
    await page.goto(`${site.replace('//', '//member:secret@')}/photos`);

    await page.goto(consoleUrl);
    await page.getByLabel('Token').fill(token);
    await page.keyboard.press('Enter');
    await page.getByRole('link', { name: 'cat.txt' }).waitFor();
    await page.getByRole('button', { name: 'Sign out' }).click();
    await page.getByLabel('Token').waitFor();

    expect((await page.goto(site + url)).status()).toBe(200);
    expect((await page.goto(`${site}/photos`)).status()).toBe(200);
  });
});
