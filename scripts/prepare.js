// What `npm ci` does last in a checkout. npm also runs this before it packs one, which needs the build but no SQLite.
import { spawn } from 'node:child_process';
import { once } from 'node:events';

/** For an install from a git URL, npm packs a clone in this folder of its cache. */
const TEMPORARY_CLONE = /[\\/]tmp[\\/]git-clone[^\\/]*$/;

const isOnlyPacked =
  TEMPORARY_CLONE.test(process.cwd()) || ['pack', 'publish'].includes(process.env.npm_command);

// Each keeps only one core busy, so they run side by side.
const commands = isOnlyPacked ? ['tsc'] : ['tsc', 'node scripts/sqlite.js'];
const endings = await Promise.all(
  commands.map((command) => once(spawn(command, { shell: true, stdio: 'inherit' }), 'exit')),
);
if (endings.some(([code]) => code !== 0)) process.exitCode = 1;
