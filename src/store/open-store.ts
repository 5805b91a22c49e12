import { hasCode } from '../blob/errors.js';
import { parseAddress } from './address/parse-address.js';
import { migrate } from './migrate.js';
import { openDatabase } from './open-database.js';
import { SqlStore } from './sql-store.js';
import { cannotOpen, rootCauseOf } from './start-up-error.js';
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
  const address = parseAddress(settings.database);
  const database = await openDatabase(address, { createDatabase: settings.createDatabase ?? false });
  try {
    await migrate(database);
    return new SqlStore(database, settings.chunkSize);
  } catch (error) {
    await database.close();
    throw hasCode(error, 'database-unavailable') ? cannotOpen(address, rootCauseOf(error)) : error;
  }
}
