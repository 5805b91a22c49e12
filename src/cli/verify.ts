import { Command } from 'commander';
import { formatSize } from '../blob/quantities.js';
import { verifyFiles } from '../store/verify-files.js';
import { counted, printReport, watched } from './file-report.js';
import { databaseOption, jsonOption, withStore } from './store-options.js';

const EXAMPLES = `
Examples:
  blobfarm verify
  blobfarm verify --database postgres://files:secret@db/files --json

Nodes can go on serving meanwhile. The exit code is 0 only if every file is sound.`;

export function verifyCommand(): Command {
  return new Command('verify')
    .description('check every stored file against its size and SHA-256')
    .addOption(databaseOption())
    .addOption(jsonOption())
    .addHelpText('after', EXAMPLES)
    .action(verify);
}

async function verify({ database, json }: { database: string; json?: boolean }): Promise<void> {
  const report = await withStore({ database, mustExist: true }, (store) =>
    watched((watch) => verifyFiles(store, watch)),
  );
  const { sound, bytes, failures } = report;
  printReport(
    report,
    `${counted(sound, 'file')} sound (${formatSize(bytes)}); ${failures.length} damaged.`,
    json,
  );
}
