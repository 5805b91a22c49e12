import { parseAddress } from './address.js';
import { openSqlite } from './dialects/sqlite.js';
import { migrate } from './migrate.js';
import { SqlStore } from './sql-store.js';
import type { Store } from './store.js';

export interface StoreSettings {
  readonly database: string;
  readonly chunkSize: number;
  /** An existing table to serve in place, its column names and the zone of its dates. */
  readonly table?: string | undefined;
  readonly columns?: string | undefined;
  readonly tableTimeZone?: string | undefined;
  /** Whether to create a server's database when it is missing. */
  readonly createDatabase?: boolean | undefined;
}

/** Connects, and brings the schema up to date. */
export async function openStore(settings: StoreSettings): Promise<Store> {
  const database = await openSqlite(parseAddress(settings.database).path);
  try {
    await migrate(database);
    return new SqlStore(database, settings.chunkSize);
  } catch (error) {
    await database.close();
    throw error;
  }
}
