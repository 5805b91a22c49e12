// Real builds of earlier releases, made from the repository's history.
import { execFileSync, spawnSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';

const ROOT = join(import.meta.dirname, '../..');

/** The release that has schema 2. */
export const PREVIOUS_RELEASE = 'a70a47b';

/** False in a shallow clone, or in a copy without git. */
export function hasRelease(commit) {
  return spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`], { cwd: ROOT }).status === 0;
}

/** Builds it in an empty folder, on today's dependencies. Gives the path of its program. */
export function buildRelease(commit, folder) {
  const paths = ['package.json', 'tsconfig.json', 'src', 'sql', 'public'];
  const input = execFileSync('git', ['archive', commit, ...paths], { cwd: ROOT, maxBuffer: Infinity });
  execFileSync('tar', ['-x', '-C', folder], { input });
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'), 'junction');
  const compiler = join(ROOT, 'node_modules/typescript/bin/tsc');
  execFileSync(process.execPath, [compiler, '--noCheck', '--declaration', 'false'], { cwd: folder });
  return join(folder, 'dist/cli/main.js');
}
