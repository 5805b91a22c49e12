// Real Chromium, from the PATH: one for each test file, with a fresh profile for each visitor.
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';
import sharp from 'sharp';
import { afterAll, expect, onTestFinished } from 'vitest';
import { TOKEN } from './node.js';

const FLAGS = [
  ...['--disable-gpu', '--disable-quic', '--no-first-run'],
  ...['--disable-background-networking', '--disable-component-update', '--disable-sync'],
];

const executablePath = (process.env.PATH ?? '')
  .split(delimiter)
  .flatMap((folder) => ['chromium', 'chromium-browser'].map((name) => join(folder, name)))
  .find(existsSync);

if (!executablePath && process.env.BLOBFARM_TEST_REQUIRE_ALL === '1') {
  throw new Error('Chromium is not installed, and BLOBFARM_TEST_REQUIRE_ALL=1 forbids skipping its tests.');
}

/** For `describe.skipIf(browser.skip)(`… in ${browser.name}`)`. */
export const browser = {
  name: executablePath ? 'Chromium' : 'Chromium (skipped: not installed)',
  skip: !executablePath,
};

let launched;
afterAll(async () => (await launched)?.close());

/**
 * A page in a new profile, closed when the test ends. A script error or a breach of the
 * Content-Security-Policy on it fails the test, unless the test takes it out of `page.complaints`.
 */
export async function newPage(options = {}) {
  const running = await (launched ??= chromium.launch({ executablePath, args: FLAGS }));
  const context = await running.newContext({ viewport: { width: 1360, height: 900 }, ...options });
  const page = Object.assign(await context.newPage(), { complaints: [] });
  page.on('pageerror', (error) => page.complaints.push(error.message));
  page.on('console', (message) => {
    if (/Content.Security.Policy/i.test(message.text())) page.complaints.push(message.text());
  });
  onTestFinished(async () => {
    await context.close();
    expect(page.complaints).toEqual([]);
  });
  return page;
}

/** A page that is signed in to the node, at `path`. */
export async function visit(node, path = '/', options = {}) {
  const page = await newPage(options);
  await page.goto(`${node.url}/sign-in?token=${TOKEN}`);
  if (path !== '/') await page.goto(node.url + path);
  return page;
}

/** The mean colour of what is painted in an element, as `[red, green, blue]`. */
async function colourOf(locator) {
  const { channels } = await sharp(await locator.screenshot()).stats();
  return channels.slice(0, 3).map(({ mean }) => mean);
}

/** Which of red, green and blue is clearly the strongest in an element; otherwise `grey`. */
export async function hueOf(locator) {
  const colour = await colourOf(locator);
  const [first, second] = colour.toSorted((one, other) => other - one);
  return first - second > 15 ? ['red', 'green', 'blue'][colour.indexOf(first)] : 'grey';
}
