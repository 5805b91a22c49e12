import { resolve } from 'node:path';
import { Command } from 'commander';
import { BlobfarmError } from '../blob/errors.js';
import { formatSize } from '../blob/quantities.js';
import { parseAddress } from '../store/address/parse-address.js';
import { databaseOption, jsonOption } from './store-options.js';

interface BackupFlags {
  readonly database: string;
  readonly overwrite?: boolean;
  readonly json?: boolean;
}

const EXAMPLES = `
Example:
  blobfarm backup backups/monday.db

To restore, with the nodes running or not:
  sqlite3 -cmd ".timeout 30000" data/blobfarm.db ".restore backups/monday.db"
Never copy or move a file over a database that is in use, or that has a -wal file beside it.`;

const SERVER_TOOLS = { postgres: 'pg_dump or pg_basebackup', mssql: 'BACKUP DATABASE' };

export function backupCommand(): Command {
  return new Command('backup')
    .description('copy a SQLite database to a file while its nodes go on working')
    .argument('<file>', 'where to put the copy')
    .addOption(databaseOption())
    .option('--overwrite', 'replace the file if it exists')
    .addOption(jsonOption())
    .addHelpText('after', EXAMPLES)
    .action(backUp);
}

async function backUp(given: string, { database, overwrite = false, json }: BackupFlags): Promise<void> {
  const address = parseAddress(database);
  if (address.engine !== 'sqlite') {
    throw new BlobfarmError(
      'invalid-setting',
      `backup is for SQLite. Back this database up with ${SERVER_TOOLS[address.engine]}.`,
    );
  }
  const { backUpSqlite } = await import('../store/dialects/sqlite-backup.js');
  const file = resolve(given.replace(/^sqlite:/i, ''));
  const size = await backUpSqlite(address.path, file, overwrite);
  console.log(json ? JSON.stringify({ file, size }) : `Wrote ${file} (${formatSize(size)}).`);
}
