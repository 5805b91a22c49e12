import type { DatabaseAddress } from './address/parse-address.js';
import type { Database, OpenOptions } from './database.js';

/** A node loads only the driver that it uses. */
export async function openDatabase(address: DatabaseAddress, options: OpenOptions): Promise<Database> {
  switch (address.engine) {
    case 'sqlite':
      return (await import('./dialects/sqlite.js')).openSqlite(address.path);
    case 'postgres':
      return (await import('./dialects/postgres.js')).openPostgres(address, options);
  }
}
