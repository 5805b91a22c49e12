import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { Command } from 'commander';
import { DEFAULT_BUCKET } from '../blob/location.js';
import { counted, formatSize } from '../blob/quantities.js';
import { connect, type Client } from './client/client.js';
import { asClient, type JsonFlag } from './client/command.js';
import { Refusal } from './client/failure.js';
import { listBuckets, pagesOf } from './client/records.js';
import { print, printJson } from './client/terminal.js';
import { runBatch } from './transfer/batch.js';
import { exportFile, type Exporting } from './transfer/export-file.js';
import {
  addEntry,
  FILES_FOLDER,
  MANIFEST,
  readManifest,
  settingsOfBucket,
  writeManifest,
  type Entry,
  type Manifest,
} from './transfer/manifest.js';
import { Progress } from './transfer/progress.js';

interface Summary {
  readonly manifest: string;
  readonly files: number;
  readonly bytes: number;
  readonly copied: number;
  readonly failed: number;
}

export function exportCommand(): Command {
  return asClient(
    new Command('export')
      .argument('<folder>', 'where to put them; it is made if it is missing')
      .option('--history', 'also earlier versions and deleted files'),
    {
      summary: 'download every file, with a manifest',
      notes: `Run it again to copy only what has changed. It deletes nothing.
"blobfarm put FOLDER" puts the files back, with the same FileGuids, buckets, paths, names, types,
privacy, metadata, headers and tags.`,
      examples: ['blobfarm export backup', 'blobfarm put backup --url https://files.example.com'],
    },
  ).action(async (folder: string, flags: JsonFlag & { history?: true }, command: Command) => {
    const client = await connect(command);
    const withHistory = flags.history === true;
    const manifest = join(folder, MANIFEST);
    const lastEntries = existsSync(manifest)
      ? (await readManifest(manifest)).entries
      : new Map<string, Entry>();
    const summary = await Progress.during((progress) =>
      exportAll({ client, folder, progress, withHistory, lastEntries }),
    );
    if (flags.json) printJson(summary);
    else print(describe(summary, folder));
  });
}

async function exportAll(exporting: Exporting): Promise<Summary> {
  const { client, folder, progress, lastEntries } = exporting;
  const manifest = join(folder, MANIFEST);
  const entries = new Map<string, Entry>();
  const buckets = await bucketsOf(client);
  let isBegun = false;
  let copied = 0;
  let failed = 0;

  for await (const { files, total } of pagesToExport(exporting)) {
    if (!isBegun) {
      await mkdir(join(folder, FILES_FOLDER), { recursive: true });
      // Written anew, because lines cannot be added to one that an editor has saved in another encoding.
      await writeManifest(manifest, { entries: lastEntries, buckets, isFinished: false });
    }
    isBegun = true;
    progress.total.files = Math.max(progress.total.files, total ?? 0);
    failed += await runBatch(files, {
      progress,
      label: ({ fileGuid, name }) => `${fileGuid} (${name})`,
      async work(record) {
        // If this file fails, the folder still has its copy from the last export.
        const last = entries.get(record.fileGuid) ?? lastEntries.get(record.fileGuid);
        if (last) entries.set(record.fileGuid, last);
        const exported = await exportFile(exporting, record);
        if (exported.outcome === 'deleted') entries.delete(record.fileGuid);
        else {
          entries.set(record.fileGuid, exported.entry);
          await addEntry(manifest, exported.entry);
        }
        return exported.outcome;
      },
      report: (outcome) => void (copied += Number(outcome === 'copied')),
    });
  }
  await writeManifest(manifest, { entries, buckets, isFinished: failed === 0 });
  const bytes = [...entries.values()].reduce((sum, { size }) => sum + size, 0);
  return { manifest, files: entries.size, bytes, copied, failed };
}

/** Oldest first: a file that changes meanwhile moves to the end of the list, and so is never missed. */
async function* pagesToExport({ client, withHistory }: Exporting): ReturnType<typeof pagesOf> {
  // These come first, so that a file that is restored meanwhile ends as a current one.
  if (withHistory) yield* pagesOf(client, { sort: 'lastModifiedDate', deleted: true });
  yield* pagesOf(client, { sort: 'lastModifiedDate' });
}

async function bucketsOf(client: Client): Promise<Manifest['buckets']> {
  const buckets = await listBuckets(client).catch((error: unknown) => {
    // A node from before there were buckets.
    if (error instanceof Refusal && error.status === 404) return [];
    throw error;
  });
  const made = buckets.filter(({ name }) => name !== DEFAULT_BUCKET);
  return new Map(made.map((bucket) => [bucket.name, settingsOfBucket(bucket)]));
}

function describe({ files, bytes, copied, failed }: Summary, folder: string): string {
  const failures = failed > 0 ? `, ${failed} failed` : '';
  return `${folder} holds ${counted(files, 'file')} (${formatSize(bytes)}): ${copied} copied now${failures}.`;
}
