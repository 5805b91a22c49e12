// Which better-sqlite3 is installed, and whether its binary fits, is the package manager's doing; see docs/installing.md.
import { createRequire } from 'node:module';
import Sqlite from 'better-sqlite3';
import { messageOf } from '../../blob/errors.js';

const { version } = createRequire(import.meta.url)('better-sqlite3/package.json') as { version: string };

const NO_BINARY = /^(Could not locate the bindings file|Cannot find module)/;

export function connectSqlite(path: string, options: Sqlite.Options): Sqlite.Database {
  // Node would not refuse the binary, but crash.
  if (Number.parseInt(version) >= 13 && Number(process.versions.napi) < 10) {
    throw new Error(
      `better-sqlite3 ${version} needs Node 22.14 or later; upgrade Node, or install better-sqlite3@12`,
    );
  }
  try {
    return new Sqlite(path, options);
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== 'ERR_DLOPEN_FAILED' && !NO_BINARY.test(messageOf(cause)))
      throw cause;
    throw new Error(
      `better-sqlite3 ${version} has no binary that fits this Node and system; run "npm run sqlite" in a checkout of ` +
        'blobfarm, or elsewhere "npm install better-sqlite3@12" and "npm rebuild better-sqlite3"',
      { cause },
    );
  }
}
