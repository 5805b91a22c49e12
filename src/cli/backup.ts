import { resolve } from 'node:path';
import { Command } from 'commander';
import { BlobfarmError } from '../blob/errors.js';
import { formatSize } from '../blob/quantities.js';
import { parseAddress } from '../database/address.js';
import { print, printJson } from './client/terminal.js';
import { settingsOf, withSettings } from './flags.js';

interface BackupFlags {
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
  return withSettings(new Command('backup'), ['database'])
    .description('copy a SQLite database to a file while its nodes go on working')
    .argument('<file>', 'where to put the copy')
    .option('--overwrite', 'replace the file if it exists')
    .option('--json', 'print the result as JSON')
    .addHelpText('after', EXAMPLES)
    .action(backUp);
}

async function backUp(
  given: string,
  { overwrite = false, json }: BackupFlags,
  command: Command,
): Promise<void> {
  const address = parseAddress(settingsOf(command, ['database']).database);
  if (address.engine !== 'sqlite') {
    throw new BlobfarmError(
      'invalid-setting',
      `backup is for SQLite. Back this database up with ${SERVER_TOOLS[address.engine]}.`,
    );
  }
  const { backUpSqlite } = await import('../database/sqlite/backup.js');
  const file = resolve(given.replace(/^sqlite:/i, ''));
  const size = await backUpSqlite(address.path, file, overwrite);
  if (json) printJson({ file, size });
  else print(`Wrote ${file} (${formatSize(size)}).`);
}
