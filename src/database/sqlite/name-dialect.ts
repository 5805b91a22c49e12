import { foldName, sortKeyOf } from '../../blob/name-folding.js';
import type { NameDialect } from '../name-dialect.js';
import { sql } from '../sql.js';

/** SQLite knows the case only of ASCII, so each of our connections is given these. */
export const NAME_FUNCTIONS: Readonly<Record<string, (name: string) => string>> = {
  blobfarm_fold: foldName,
  blobfarm_sort_key: (name) => sortKeyOf(foldName(name)),
  blobfarm_extension: (name) => /\.([^.]*)$/.exec(name.trim())?.[1]?.toLowerCase() ?? '',
};

export const sqliteNames: NameDialect = {
  contains: (name, text) => sql`instr(blobfarm_fold(${name}), ${foldName(text)}) > 0`,
  sortKey: (name) => sql`blobfarm_sort_key(${name})`,
  extension: (name) => sql`blobfarm_extension(${name})`,
};
