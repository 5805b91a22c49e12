// Gives a checkout a better-sqlite3 that works, by the quickest way. It stands in for that package's install script,
// which package.json turns off. docs/installing.md has the reasons.
import { spawnSync } from 'node:child_process';

const PACKAGE = 'node_modules/better-sqlite3';

const WAYS = [
  { name: "downloading its makers' binary", command: 'prebuild-install', cwd: PACKAGE },
  // Version 13 has its binaries inside the package, but crashes a Node with an older Node-API.
  Number(process.versions.napi) >= 10 && {
    name: 'installing version 13, which has its binary inside',
    command: 'npm install --no-save --ignore-scripts --no-audit --no-fund better-sqlite3@13',
  },
  {
    name: 'compiling it',
    command: 'node-gyp rebuild --release --force_build=1',
    cwd: PACKAGE,
    // Its own -O3 takes about twice as long. The last level on the command line counts.
    env: { ...process.env, CFLAGS: `-O1 ${process.env.CFLAGS ?? ''}` },
  },
].filter(Boolean);

/** In a process of its own, because a binary that does not fit may crash. */
function works() {
  return (
    spawnSync(process.execPath, ['-e', "new (require('better-sqlite3'))(':memory:').close()"]).status === 0
  );
}

const failures = [];
for (const { name, command, ...options } of WAYS) {
  if (works()) process.exit(0);
  console.error(`better-sqlite3: ${name}`);
  const { stdout, stderr } = spawnSync(command, { ...options, shell: true, encoding: 'utf8' });
  failures.push(`> ${command}\n${stdout ?? ''}${stderr ?? ''}`);
}
if (!works()) {
  console.error(failures.join('\n'));
  console.error(
    'better-sqlite3 does not load. Use Node 22.14 or later, or install Python, make and a C++ compiler.',
  );
  process.exitCode = 1;
}
