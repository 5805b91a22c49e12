// The column FoldedName, by which our own files are searched and sorted.
import { setTimeout as sleep } from 'node:timers/promises';
import { parseFileGuid } from '../../blob/file-guid.js';
import { foldName, sortKeyOf } from '../../blob/name-folding.js';
import { unlessLocked } from '../../database/batch.js';
import type { Database, Dialect } from '../../database/database.js';
import { sql, type Statement } from '../../database/sql.js';
import { SWEEP_LOCK_WAIT } from './collect.js';
import { nodesBefore } from './earlier-nodes.js';
import { BUCKETS_FROM } from './migrate.js';

const COLUMN_LENGTH = 400;

/** Schema 2 put the name there in lower case. A key begins with a capital, so the index tells the two apart. */
const MARK = 'K';
const IS_EARLIER_KEY = [sql`FoldedName < 'K'`, sql`FoldedName >= 'L'`];

const ROWS_PER_BATCH = 100;

/** The mark and the sort key; and where that has interrupted a number, the folded name too, for searches. */
export function nameKeyOf(name: string): string {
  const folded = foldName(name).slice(0, COLUMN_LENGTH - 2);
  const sortKey = sortKeyOf(folded);
  const parts = sortKey === folded ? [folded] : [sortKey.slice(0, COLUMN_LENGTH - 2 - folded.length), folded];
  return (MARK + parts.join('\x01')).toWellFormed();
}

function earlierKeyOf(name: string): string {
  return name.normalize('NFC').toLowerCase().slice(0, COLUMN_LENGTH).toWellFormed();
}

/** A condition on the column, in either of its forms. */
export function keyContains(dialect: Dialect, column: Statement, text: string): Statement {
  const [folded, earlier] = [foldName(text), earlierKeyOf(text)];
  const isFound = dialect.contains(column, folded);
  return folded === earlier ? isFound : sql`(${isFound} OR ${dialect.contains(column, earlier)})`;
}

/** A node of an earlier release pages through a list by keys of its own form, so they are kept until it has gone. */
export class NameKeys {
  isFarmUpgraded = false;

  constructor(private readonly database: Database) {}

  readonly keyOf = (name: string): string => (this.isFarmUpgraded ? nameKeyOf(name) : earlierKeyOf(name));

  /** Once it is, it stays so: no such node can start any more. */
  async checkFarm(): Promise<boolean> {
    return (this.isFarmUpgraded ||= (await nodesBefore(this.database, BUCKETS_FROM)).length === 0);
  }

  /** Gives today's key to the files that lack it, which changes no version. With none, this is two index seeks. */
  async upgrade(signal?: AbortSignal): Promise<void> {
    if (!(await this.checkFarm())) return;
    for (const isEarlier of IS_EARLIER_KEY) {
      while (!signal?.aborted) {
        const startedAt = performance.now();
        if (!(await this.upgradeBatch(isEarlier))) break;
        // Writers get the database for half of the time.
        await sleep(performance.now() - startedAt);
      }
    }
  }

  /** False if there was nothing to do, or another transaction was in the way. */
  private async upgradeBatch(isEarlier: Statement): Promise<boolean> {
    const { database } = this;
    const rows = await database.query(sql`
      SELECT FileGuid AS file_guid, Name AS name, Version AS version FROM BlobfarmFiles WHERE ${isEarlier}
      ORDER BY FoldedName ${database.dialect.page(ROWS_PER_BATCH, 0)}`);
    const locks = rows.map((row) => parseFileGuid(String(row.file_guid)));
    const steps = rows.map(
      (row) => sql`
        UPDATE BlobfarmFiles SET FoldedName = ${nameKeyOf(String(row.name))}
        WHERE FileGuid = ${String(row.file_guid)} AND Version = ${String(row.version)}`,
    );
    return rows.length > 0 && unlessLocked(database.batch(locks, steps, SWEEP_LOCK_WAIT));
  }
}
