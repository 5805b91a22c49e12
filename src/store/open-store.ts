import { BlobfarmError, hasCode } from '../blob/errors.js';
import { describeAddress, parseAddress, type DatabaseAddress } from '../database/address.js';
import { AnswerLost } from '../database/batch.js';
import type { Database, OpenOptions } from '../database/database.js';
import { openDatabase } from '../database/open-database.js';
import { Unsent } from '../database/server/pool.js';
import { cannotOpen, rootCauseOf } from '../database/start-up-error.js';
import { ManagedStore } from './managed/managed-store.js';
import { migrate, SCHEMA_VERSION, schemaVersionOf } from './managed/migrate.js';
import { NameKeys } from './managed/name-keys.js';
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
  readonly failoverTimeout?: number | undefined;
  /**
   * `read` and `write` are for commands on files already stored. They leave the schema as it is, and refuse a
   * database without one, so that a mistyped address cannot pass for an empty store. The default is `create`.
   */
  readonly access?: OpenOptions['access'] | undefined;
}

/**
 * Connects, and brings the schema up to date. It fails with `database-unavailable` where waiting could help,
 * and otherwise with `invalid-setting`; either message is one line that is fit to print.
 */
export async function openStore(settings: StoreSettings): Promise<Store> {
  const address = parseAddress(settings.database);
  if (settings.table) return openExistingTable(address, settings.table, settings);
  if (settings.columns) throw new BlobfarmError('invalid-setting', '--columns needs --table.');

  const { access = 'create', createDatabase = false, failoverTimeout } = settings;
  return openWith(address, { access, createDatabase, failoverTimeout }, async (database) => {
    if (access === 'create') await migrate(database).catch((error: unknown) => cannotMigrate(address, error));
    const schema = access === 'create' ? SCHEMA_VERSION : await schemaVersionOf(database);
    if (schema === 0) {
      throw new BlobfarmError(
        'invalid-setting',
        `There are no tables of blobfarm's in ${describeAddress(address)}.`,
      );
    }
    const names = new NameKeys(database);
    if (access !== 'read' && schema === SCHEMA_VERSION) await names.checkFarm();
    return new ManagedStore(database, settings.chunkSize, schema, names);
  });
}

/** If waiting could help, `openWith` says so. */
function cannotMigrate(address: DatabaseAddress, error: unknown): never {
  const advice =
    'blobfarm was reading, creating or upgrading its own tables; to serve a table of yours, give --table';
  const failure = cannotOpen(address, rootCauseOf(error), { advice, passing: isOutage(error) });
  throw isFromDriver(error) && failure.code === 'invalid-setting' ? failure : error;
}

async function openExistingTable(
  address: DatabaseAddress,
  table: string,
  settings: StoreSettings,
): Promise<Store> {
  const { parseTableSettings } = await import('./existing/table-settings.js');
  const { openTableStore } = await import('./existing/table-store.js');
  const tableSettings = parseTableSettings(table, settings.columns, settings.tableTimeZone);
  return openWith(address, { access: 'read', createDatabase: false }, (database) =>
    openTableStore(database, tableSettings, settings.chunkSize),
  );
}

async function openWith(
  address: DatabaseAddress,
  options: OpenOptions,
  makeStore: (database: Database) => Promise<Store>,
): Promise<Store> {
  const database = await openDatabase(address, options);
  try {
    return await makeStore(database);
  } catch (error) {
    await database.close();
    const passing = isOutage(error);
    throw isFromDriver(error) ? cannotOpen(address, rootCauseOf(error), { passing }) : error;
  }
}

function isFromDriver(error: unknown): boolean {
  return hasCode(error, 'database-unavailable') || hasCode(error, 'database-error');
}

/** The server was there a moment ago, and has gone. */
function isOutage(error: unknown): boolean {
  return error instanceof Unsent || error instanceof AnswerLost;
}
