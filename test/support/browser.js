// A real browser, from the PATH: one for each test file, with a fresh profile for each visitor.
// It is Chromium, or Firefox with BLOBFARM_TEST_BROWSER=firefox.
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';
import sharp from 'sharp';
import { afterAll, expect, onTestFinished } from 'vitest';
import { launchFirefox } from './firefox.js';
import { TOKEN } from './node.js';

const CHROMIUM_FLAGS = [
  ...['--disable-gpu', '--disable-quic', '--no-first-run'],
  ...['--disable-background-networking', '--disable-component-update', '--disable-sync'],
];

const BROWSERS = {
  chromium: {
    name: 'Chromium',
    programs: ['chromium', 'chromium-browser'],
    // It builds no window for each profile, which halves the CPU time of these tests. It has no PDF viewer.
    shell: 'chromium-headless-shell',
    launch: (executablePath) => chromium.launch({ executablePath, args: CHROMIUM_FLAGS }),
  },
  firefox: {
    name: 'Firefox',
    programs: ['firefox-esr', 'firefox'],
    launch: launchFirefox,
  },
};

const id = process.env.BLOBFARM_TEST_BROWSER || 'chromium';
if (!Object.hasOwn(BROWSERS, id)) throw new Error('BLOBFARM_TEST_BROWSER must be chromium or firefox.');
const { name, programs, shell, launch } = BROWSERS[id];

const onPath = (names) =>
  (process.env.PATH ?? '')
    .split(delimiter)
    .flatMap((folder) => names.map((program) => join(folder, program)))
    .find(existsSync);

const executablePath = onPath(programs);
const shellPath = shell && onPath([shell]);

if (!executablePath && process.env.BLOBFARM_TEST_REQUIRE_ALL === '1') {
  throw new Error(`${name} is not installed, and BLOBFARM_TEST_REQUIRE_ALL=1 forbids skipping its tests.`);
}

/** For `describe.skipIf(browser.skip)(`… in ${browser.name}`)`. */
export const browser = {
  id,
  name: executablePath ? name : `${name} (skipped: not installed)`,
  skip: !executablePath,
};

/** In Firefox, Playwright adds this inline style before each screenshot. The policy's report names it by its hash. */
const SCREENSHOT_STYLE = createHash('sha256').update('body {}').digest('base64');

const launched = new Map();
afterAll(() => Promise.all([...launched.values()].map(async (running) => (await running).close())));

/** Firefox takes its colour scheme when it starts, so there is one for each. */
async function browserFor({ colorScheme = 'light' }, showsPdf) {
  const program = (!showsPdf && shellPath) || executablePath;
  const key = id === 'firefox' ? colorScheme : program;
  // A browser that has crashed fails one test, and not the rest of the file.
  if (launched.has(key) && !(await launched.get(key)).isConnected()) launched.delete(key);
  if (!launched.has(key)) launched.set(key, launch(program, colorScheme));
  return launched.get(key);
}

/**
 * A page in a new profile, closed when the test ends. A script error or a breach of the
 * Content-Security-Policy on it fails the test, unless the test takes it out of `page.complaints`.
 * The options are Playwright's, and `showsPdf` for a page that needs the browser's PDF viewer.
 */
export async function newPage({ showsPdf, ...options } = {}) {
  const running = await browserFor(options, showsPdf);
  const context = await running.newContext({ viewport: { width: 1360, height: 900 }, ...options });
  const page = Object.assign(await context.newPage(), { complaints: [] });
  page.on('pageerror', ({ message }) => message.includes(SCREENSHOT_STYLE) || page.complaints.push(message));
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
