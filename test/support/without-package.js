import { cp, mkdir, readdir, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { temporaryFolder } from './node.js';

const ROOT = join(import.meta.dirname, '../..');

/** Options for `startNode`, which then runs a copy of the program that lacks an optional package. */
export async function withoutPackage(missing) {
  const folder = await temporaryFolder();
  for (const name of ['dist', 'sql', 'public', 'package.json'])
    await cp(join(ROOT, name), join(folder, name), { recursive: true });
  await mkdir(join(folder, 'node_modules'));
  for (const name of await readdir(join(ROOT, 'node_modules'))) {
    if (name !== missing)
      await symlink(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name), 'junction');
  }
  return { program: join(folder, 'dist/cli/main.js'), env: { NODE_PATH: '' } };
}
