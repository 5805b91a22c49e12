import { Command, Option } from 'commander';
import { parseDuration } from '../blob/quantities.js';
import { counted } from './file-report.js';
import { argumentParser, databaseOption, jsonOption, withStore } from './store-options.js';

const EXAMPLES = `
Examples:
  blobfarm sweep
  blobfarm sweep --grace 1h --database postgres://files:secret@db/files

A download that is still reading a swept version from the database is cut short; --grace spares it.
Uploads that are under way are always spared.`;

export function sweepCommand(): Command {
  return new Command('sweep')
    .description('reclaim the space of replaced and deleted files, and of abandoned uploads, now')
    .addOption(databaseOption())
    .addOption(
      new Option('--grace <duration>', 'spare what was replaced or deleted within this time')
        .argParser(argumentParser(parseDuration, 'a duration such as 0, 90s or 1h'))
        .default(0),
    )
    .addOption(jsonOption())
    .addHelpText('after', EXAMPLES)
    .action(sweep);
}

async function sweep({
  database,
  grace,
  json,
}: {
  database: string;
  grace: number;
  json?: boolean;
}): Promise<void> {
  const swept = await withStore({ database, mustExist: true }, async ({ writer }) => writer?.sweep(grace));
  const { versions = 0, chunks = 0 } = swept ?? {};
  console.log(
    json
      ? JSON.stringify({ versions, chunks })
      : `Swept ${counted(versions, 'version')} in ${counted(chunks, 'chunk')}.`,
  );
}
