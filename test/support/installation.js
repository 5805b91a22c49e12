import { cp, mkdir, readdir, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { temporaryFolder } from './node.js';

const ROOT = join(import.meta.dirname, '../..');

/** A copy of the built program that has every package but one. Gives its options for `startNode`, and where that one would be. */
export async function installationWithout(missing) {
  const folder = await temporaryFolder();
  for (const name of ['dist', 'sql', 'public', 'package.json'])
    await cp(join(ROOT, name), join(folder, name), { recursive: true });
  const packages = join(folder, 'node_modules');
  await mkdir(packages);
  for (const name of await readdir(join(ROOT, 'node_modules')))
    if (name !== missing) await symlink(join(ROOT, 'node_modules', name), join(packages, name), 'junction');
  return {
    options: { program: join(folder, 'dist/cli/main.js'), env: { NODE_PATH: '' } },
    gap: join(packages, missing),
  };
}
