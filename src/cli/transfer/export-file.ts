import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { parseFileGuid } from '../../blob/file-guid.js';
import type { FileRecord } from '../../blob/record.js';
import type { Client } from '../client/client.js';
import { Refusal, Unreachable } from '../client/failure.js';
import { findRecord, findVersions, isNotFound } from '../client/records.js';
import { download } from './download.js';
import { isJoined } from './joined.js';
import { FILES_FOLDER, type Copy, type Entry, type Manifest } from './manifest.js';
import type { Progress } from './progress.js';
import { exportedName } from './safe-name.js';
import { fingerprintOf } from './save.js';

/** A file that is replaced again and again cannot hold the export for ever. */
const MAX_ATTEMPTS = 3;

export interface Exporting {
  readonly client: Client;
  readonly folder: string;
  readonly progress: Progress;
  readonly withHistory: boolean;
  /** What the folder's manifest said when this export began. */
  readonly lastEntries: Manifest['entries'];
}

interface Present {
  readonly outcome: 'copied' | 'kept';
  readonly entry: Entry;
}

export type Exported = Present | { outcome: 'deleted' };

/** Makes sure that the folder has a file's bytes, as they were at one version. */
export async function exportFile(exporting: Exporting, listed: FileRecord): Promise<Exported> {
  let record = listed;
  for (let attempt = 1; ; attempt++) {
    try {
      const exported = await copy(exporting, record, record.deletedDate !== undefined);
      return exporting.withHistory ? await withEarlier(exporting, record, exported) : exported;
    } catch (error) {
      const mayHaveChanged = error instanceof Refusal ? isNotFound(error) : !(error instanceof Unreachable);
      if (!mayHaveChanged) throw error;
      const current = await findRecord(exporting.client, parseFileGuid(record.fileGuid));
      if (!current) return { outcome: 'deleted' };
      if (current.version === record.version || attempt === MAX_ATTEMPTS) throw error;
      record = current;
    }
  }
}

async function withEarlier(exporting: Exporting, record: FileRecord, latest: Present): Promise<Present> {
  const versions = await findVersions(exporting.client, record.fileGuid);
  const index = versions.findIndex(({ version }) => version === record.version);
  const earlier: Copy[] = [];
  let { outcome } = latest;
  for (const version of index < 0 ? [] : versions.slice(index + 1).reverse()) {
    try {
      const copied = await copy(exporting, version, true);
      earlier.push(copied.entry);
      if (copied.outcome === 'copied') outcome = 'copied';
    } catch (error) {
      // Its time ran out since it was listed.
      if (!isNotFound(error)) throw error;
    }
  }
  return { outcome, entry: { ...latest.entry, ...(earlier.length > 0 && { earlier }) } };
}

async function copy(exporting: Exporting, record: FileRecord, isPast: boolean): Promise<Present> {
  const { client, folder, progress } = exporting;
  const fileGuid = parseFileGuid(record.fileGuid);
  // Versions that are known to have the same bytes share a copy.
  const identity = (record.sha256 ?? record.version.slice(-16)).replace(/\W/g, '').slice(0, 16);
  const path = `${FILES_FOLDER}/${exportedName(record.name, isPast ? `${fileGuid}_${identity}` : fileGuid)}`;
  const target = join(folder, path);
  // Empty ones too, so that an import can tell "none" from an earlier release's silence.
  const described = {
    ...record,
    headers: { ...record.headers },
    tags: { ...record.tags },
    bucketPath: record.path,
    path,
  };

  // A file in an existing table has no hash to hold a copy against, so it is copied every time.
  const sha256 = isJoined(record) ? exportedHashOf(exporting, record) : record.sha256;
  if (sha256 && (await stat(target).catch(() => undefined))?.size === record.size) {
    const present = await fingerprintOf(createReadStream(target));
    if (present.sha256 === sha256) return { outcome: 'kept', entry: { ...described, ...present } };
  }
  const saved = await download(client, record, target, progress, isPast ? record.version : undefined);
  return { outcome: 'copied', entry: { ...described, ...saved } };
}

function exportedHashOf({ lastEntries }: Exporting, { fileGuid, version }: FileRecord): string | undefined {
  const last = lastEntries.get(fileGuid);
  return [last, ...(last?.earlier ?? [])].find((one) => one?.version === version)?.sha256;
}
