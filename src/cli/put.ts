import { Command, Option } from 'commander';
import { parseContentType } from '../blob/content-type.js';
import { parseFileGuid } from '../blob/file-guid.js';
import { parseFileName } from '../blob/file-name.js';
import type { Location } from '../blob/location.js';
import { parseMetadataText, type Metadata } from '../blob/metadata.js';
import { counted, MB } from '../blob/quantities.js';
import { parseAddress } from './client/address.js';
import { connect } from './client/client.js';
import { asClient, type JsonFlag } from './client/command.js';
import { Failure } from './client/failure.js';
import { complain, print, printJson, remark } from './client/terminal.js';
import { runBatch } from './transfer/batch.js';
import { destinationsOf } from './transfer/destinations.js';
import { withBuckets } from './transfer/import-buckets.js';
import { Importer } from './transfer/import.js';
import { Progress } from './transfer/progress.js';
import { findSources, refuseStrayManifests, STANDARD_INPUT, type Found } from './transfer/sources.js';
import { upload, type Details } from './transfer/upload.js';

const SKIPPED_SHOWN = 3;

interface Flags extends JsonFlag {
  readonly fileGuid?: string;
  readonly to?: Location;
  readonly metadata?: Metadata;
  readonly name?: string;
  readonly type?: string;
  readonly private?: true;
  readonly public?: true;
}

export function putCommand(): Command {
  const command = new Command('put')
    .argument('<path...>', 'a file, a folder, an export, or - for standard input')
    .option('--file-guid <guid>', 'create or replace this file (default: a new FileGuid)', parseFileGuid)
    .addOption(
      new Option(
        '--to <bucket:path>',
        'create or replace the file at this path; a slash at its end makes it a folder',
      )
        .argParser(parseAddress)
        .conflicts('fileGuid'),
    )
    .option('--metadata <json>', 'names and text values, such as {"owner":"42"}', parseMetadataText)
    .option('--name <name>', "the name to store (default: the file's own)", parseFileName)
    .option(
      '--type <type>',
      'the content type (default: found from the bytes and the name)',
      parseContentType,
    )
    .option('--private', 'readable only with the token or a signed link')
    .addOption(new Option('--public', 'readable by anyone, even if it was private').conflicts('private'));
  return asClient(command, {
    summary: 'upload files and folders, or put an export back',
    notes:
      'Prints the FileGuid and the path of each file.\nIn a folder, names that begin with a dot are skipped.',
    examples: [
      'blobfarm put photo.jpg documents/',
      'blobfarm put photo.jpg --to photos:2026/',
      'blobfarm put logo.png --file-guid 3f2504e0-4f89-41d3-9a0c-0305e82c3301',
      'tar -cz notes | blobfarm put - --name notes.tar.gz --private',
      'blobfarm put backup/ --url https://files.example.com',
    ],
  }).action(put);
}

async function put(paths: string[], flags: Flags, command: Command): Promise<void> {
  const client = await connect(command);
  const found = await findSources(paths);
  const { sources, skipped, unfinished } = found;
  const details = detailsOf(flags, found);
  if (details.private === undefined) await refuseStrayManifests(found);
  const destinations = flags.to && destinationsOf(sources, flags.to);
  if (skipped.length > 0) {
    const examples =
      skipped.slice(0, SKIPPED_SHOWN).join(', ') + (skipped.length > SKIPPED_SHOWN ? ', …' : '');
    remark(`Skipping ${counted(skipped.length, 'path')}, hidden or not plain files: ${examples}`);
  }
  if (sources.length === 0) remark('There are no files to upload.');

  const send = (progress: Progress): Promise<number> => {
    const importer = new Importer(client, progress);
    progress.total.files = sources.length;
    progress.total.bytes = sources.reduce((bytes, { size = 0 }) => bytes + size, 0);
    return runBatch(sources, {
      progress,
      label: ({ path }) => (path === STANDARD_INPUT ? 'standard input' : path),
      isLight: ({ exported, size = Infinity }) => exported !== undefined && size <= MB,
      work: (source) =>
        source.exported
          ? importer.put(source.exported.folder, source.exported.entry)
          : upload(client, source, { ...details, at: destinations?.get(source) }, progress),
      report: (record, { path }) =>
        flags.json
          ? printJson({ ...record, bucketPath: record.path, path })
          : print(`${record.fileGuid}  ${path}`),
    });
  };
  await withBuckets(client, found.buckets, () => Progress.during(send)).finally(() => {
    // After a refusal, a writer that is still there would keep us waiting.
    if (paths.includes(STANDARD_INPUT)) process.stdin.destroy();
  });
  for (const manifest of unfinished)
    complain(`The export that wrote ${manifest} did not finish; files may be missing.`);
}

function detailsOf(flags: Flags, { sources }: Found): Details {
  const { fileGuid, name, type: contentType, metadata } = flags;
  const details = { fileGuid, name, contentType, metadata, private: flags.public ? false : flags.private };
  if (
    sources.some(({ exported }) => exported) &&
    [flags.to, ...Object.values(details)].some((value) => value !== undefined)
  ) {
    throw new Failure(
      'An export goes back as its manifest says; leave out --to, --metadata, --file-guid, --name, --type, --private and --public.',
    );
  }
  if ((fileGuid ?? name) && sources.length !== 1)
    throw new Failure(`--file-guid and --name are for one file, but there are ${sources.length}.`);
  return details;
}
