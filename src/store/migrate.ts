import { readdir, readFile } from 'node:fs/promises';
import { BlobfarmError } from '../blob/errors.js';
import type { Database, Dialect, Session } from './database.js';
import { sql } from './sql.js';

/** Applies the numbered files of `sql/<engine>/` that the database lacks. Each file records its own number. */
export async function migrate(database: Database): Promise<void> {
  const { folder, files } = await schemaFiles(database.dialect);

  // A database that is up to date needs neither the lock nor the right to create tables.
  if ((await pending(database, database.dialect, files)).length === 0) return;

  await database.transaction('schema', async (transaction) => {
    for (const name of await pending(transaction, database.dialect, files)) {
      await transaction.script(await readFile(new URL(name, folder), 'utf8'));
    }
  });
}

/** Whether blobfarm has ever set the database up. As `migrate` does, it refuses a schema that is too new. */
export async function hasSchema(database: Database): Promise<boolean> {
  const { files } = await schemaFiles(database.dialect);
  return (await pending(database, database.dialect, files)).length < files.length;
}

async function schemaFiles({ engine }: Dialect): Promise<{ folder: URL; files: string[] }> {
  const folder = new URL(`../../sql/${engine}/`, import.meta.url);
  return { folder, files: (await readdir(folder)).filter((name) => /^\d{3}-.*\.sql$/.test(name)).sort() };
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
