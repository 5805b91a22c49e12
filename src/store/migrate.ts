import { readdir, readFile } from 'node:fs/promises';
import { BlobfarmError } from '../blob/errors.js';
import type { Database, Dialect, Session } from './database.js';
import { sql } from './sql.js';

/** Applies the numbered files of `sql/<engine>/` that the database lacks. Each file records its own number. */
export async function migrate(database: Database): Promise<void> {
  const folder = new URL(`../../sql/${database.dialect.engine}/`, import.meta.url);
  const files = (await readdir(folder)).filter((name) => /^\d{3}-.*\.sql$/.test(name)).sort();

  // A database that is up to date needs neither the lock nor the right to create tables.
  if ((await pending(database, database.dialect, files)).length === 0) return;

  await database.transaction('schema', async (transaction) => {
    for (const name of await pending(transaction, database.dialect, files)) {
      await transaction.script(await readFile(new URL(name, folder), 'utf8'));
    }
  });
}

async function pending(session: Session, dialect: Dialect, files: string[]): Promise<string[]> {
  if ((await session.query(dialect.tableExists('BlobfarmSchema'))).length === 0) return files;
  const [row] = await session.query(sql`SELECT MAX(Version) AS version FROM BlobfarmSchema`);
  const version = Number(row?.version ?? 0);
  if (version > files.length) {
    throw new BlobfarmError(
      'invalid-setting',
      `The database has schema version ${version} in BlobfarmSchema, but this blobfarm knows only versions up to ${files.length}. Upgrade blobfarm.`,
    );
  }
  return files.slice(version);
}
