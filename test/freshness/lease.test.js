// Leases under a seeded simulated clock: stalls, drift, lost replies, and writers that die or freeze.
import { cp, readFile, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { temporaryFolder } from '../support/node.js';
import { simulate } from './simulation/farm.js';

const ROOT = join(import.meta.dirname, '../..');
const SEEDS = Array.from({ length: Number(process.env.BLOBFARM_TEST_SEEDS ?? 20) }, (_, index) => index + 1);
const SECONDS = 30;

// The check's watchdog runs on the real clock, and would make runs differ.
beforeAll(() => void vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] }));
afterAll(() => vi.useRealTimers());

/** The built code, or a copy of it in which one piece of text is replaced. */
async function load(slip) {
  let dist = join(ROOT, 'dist');
  if (slip) {
    const folder = await temporaryFolder();
    await cp(dist, (dist = join(folder, 'dist')), { recursive: true });
    await writeFile(join(folder, 'package.json'), '{ "type": "module" }');
    await symlink(join(ROOT, 'node_modules'), join(folder, 'node_modules'), 'junction');
    const source = await readFile(join(dist, slip.file), 'utf8');
    expect(source.split(slip.right)).toHaveLength(2);
    await writeFile(join(dist, slip.file), source.replace(slip.right, slip.wrong));
  }
  const files = ['freshness/shared-check.js', 'store/managed/announcer.js', 'blob/errors.js'];
  return Object.assign({}, ...(await Promise.all(files.map((file) => import(join(dist, file))))));
}

it('never goes back in time, for one reader or between two', { timeout: SEEDS.length * 10_000 }, async () => {
  const code = await load();
  const sum = { reads: 0, unchecked: 0, commits: 0 };
  for (const seed of SEEDS) {
    const counts = await simulate(code, seed, SECONDS);
    expect({ seed, ...counts }).toMatchObject({ seed, stale: 0, backwards: 0 });
    for (const name of Object.keys(sum)) sum[name] += counts[name];
  }
  // It would prove nothing if leases had hardly been used, or files hardly changed.
  expect(sum.unchecked).toBeGreaterThan(sum.reads / 4);
  expect(sum.commits).toBeGreaterThan(SEEDS.length * SECONDS * 3);
});

it('runs the same way for the same seed', async () => {
  const code = await load();
  expect(await simulate(code, 7, 5)).toEqual(await simulate(code, 7, 5));
});

const LEASE = 'freshness/lease.js';
const WRITER = 'store/managed/announcer.js';

it.for([
  { name: 'a writer that does not wait', file: WRITER, right: 'postedAt + wait', wrong: 'postedAt' },
  {
    name: 'a lease that is timed from the reply',
    file: LEASE,
    right: 'noticed && end',
    wrong: 'noticed && new Expiry(clock, this.length)',
  },
  { name: 'trust that survives a lapse', file: LEASE, right: '!noticed || !isUnbroken', wrong: '!noticed' },
  {
    name: 'rows that are read before the notices',
    file: 'freshness/known-files.js',
    right: 'check.doubted.has(fileGuid)',
    wrong: 'this.noticed.has(fileGuid)',
  },
  {
    name: 'a lease that a suspend does not end',
    file: 'blob/clock.js',
    right: ' && this.clock.wall() < this.wall',
    wrong: '',
  },
  {
    name: 'a notice that is withdrawn under a commit',
    file: WRITER,
    right: 'notices, fileGuids);',
    wrong: 'notices);',
  },
])('is caught serving a stale file by $name', { timeout: 180_000 }, async (slip) => {
  const code = await load(slip);
  let stale = 0;
  for (let seed = 1; seed <= 200 && stale === 0; seed++) ({ stale } = await simulate(code, seed, SECONDS));
  expect(stale).toBeGreaterThan(0);
});
