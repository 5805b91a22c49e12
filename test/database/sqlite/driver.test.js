import { cp, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { installationWithout } from '../../support/installation.js';
import { runProgram } from '../../support/node.js';

const DRIVER = join(import.meta.dirname, '../../../node_modules/better-sqlite3');

let installation;
beforeAll(async () => {
  installation = await installationWithout('better-sqlite3');
  await cp(join(DRIVER, 'lib'), join(installation.gap, 'lib'), { recursive: true });
});

async function startWith(changes) {
  const manifest = JSON.parse(await readFile(join(DRIVER, 'package.json'), 'utf8'));
  await writeFile(join(installation.gap, 'package.json'), JSON.stringify({ ...manifest, ...changes }));
  return runProgram(['serve', '--port=0'], installation.options);
}

it('says how to get the binary that an install left out', async () => {
  const { code, stderr } = await startWith({});
  expect(stderr).toMatch(/has no binary that fits this Node.*npm run sqlite/);
  expect(code).toBe(1);
});

it.skipIf(process.versions.napi >= 10)('refuses a version that would crash this Node', async () => {
  const { code, stderr } = await startWith({ version: '13.2.0' });
  expect(stderr).toContain('better-sqlite3 13.2.0 needs Node 22.14 or later');
  expect(code).toBe(1);
});
