import type { DatabaseAddress } from './address.js';
import type { Database, OpenOptions } from './database.js';

/** A node loads only the driver that it uses. */
export async function openDatabase(address: DatabaseAddress, options: OpenOptions): Promise<Database> {
  switch (address.engine) {
    case 'sqlite':
      return (await import('./sqlite/open.js')).openSqlite(address, options);
    case 'postgres':
      return (await import('./postgres/open.js')).openPostgres(address, options);
    case 'mssql':
      return (await import('./mssql/open.js')).openMssql(address, options);
  }
}
