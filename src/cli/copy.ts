import { Command, Option } from 'commander';
import { formatSize, KB, MB, parseSize } from '../blob/quantities.js';
import { copyFiles } from '../store/copy-files.js';
import { counted, printReport, watched } from './file-report.js';
import { argumentParser, DEFAULT_CHUNK_SIZE, jsonOption, withStore } from './store-options.js';

interface CopyFlags {
  readonly from: string;
  readonly to: string;
  readonly table?: string;
  readonly columns?: string;
  readonly tableTimeZone?: string;
  readonly chunkSize: number;
  readonly createDatabase?: boolean;
  readonly checksum?: boolean;
  readonly overwrite?: boolean;
  readonly json?: boolean;
}

const EXAMPLES = `
Examples:
  blobfarm copy --from sqlite:data/blobfarm.db --to postgres://files:secret@db/files
  blobfarm copy --from mssql://reader:secret@db/Site --table UploadBytesOfBlob --to mssql://files:secret@db/Files

Run it again to resume, or to catch up. The exit code is 0 only if the target has every file.`;

export function copyCommand(): Command {
  const chunkSize = argumentParser(parseChunkSize, 'a size from 1KB to 16MB');
  return new Command('copy')
    .description('copy every file to another database, keeping FileGuids, names and dates')
    .addOption(
      new Option('--from <address>', 'the database to read').env('BLOBFARM_FROM').makeOptionMandatory(),
    )
    .addOption(new Option('--to <address>', 'the database to write').env('BLOBFARM_TO').makeOptionMandatory())
    .option('--table <name>', 'read this existing table of --from')
    .option('--columns <map>', 'its column names, such as content=Data,lastModifiedDate=Updated')
    .option('--table-time-zone <zone>', 'the zone of its dates (default: UTC)')
    .addOption(
      new Option('--chunk-size <size>', 'the size of the chunks to write')
        .argParser(chunkSize)
        .default(DEFAULT_CHUNK_SIZE, formatSize(DEFAULT_CHUNK_SIZE)),
    )
    .option('--create-database', 'create the database of --to if it is missing')
    .option('--checksum', "compare the table's bytes with earlier copies, not only its dates and sizes")
    .option('--overwrite', 'replace files that are newer in --to')
    .addOption(jsonOption())
    .addHelpText('after', EXAMPLES)
    .action(copy);
}

async function copy(flags: CopyFlags): Promise<void> {
  const { table, columns, tableTimeZone, chunkSize, createDatabase, overwrite } = flags;
  // A table needs a version column just when its dates cannot be trusted.
  const checksum = flags.checksum ?? /(^|,)\s*version\s*=/i.test(columns ?? '');
  const from = { database: flags.from, table, columns, tableTimeZone, chunkSize, mustExist: true };
  const report = await withStore(from, (source) =>
    withStore({ database: flags.to, chunkSize, createDatabase }, (target) =>
      watched((watch) => copyFiles(source, target, { ...watch, checksum, overwrite })),
    ),
  );
  const { copied, bytes, unchanged, failures } = report;
  const summary = `Copied ${counted(copied, 'file')} (${formatSize(bytes)}); ${unchanged} already there; ${failures.length} failed.`;
  printReport(report, summary, flags.json);
}

function parseChunkSize(text: string): number | undefined {
  const size = parseSize(text);
  return size !== undefined && size >= KB && size <= 16 * MB ? size : undefined;
}
