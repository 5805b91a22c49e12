import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { parseFileGuid } from '../../blob/file-guid.js';
import type { FileRecord } from '../../blob/record.js';
import type { Client } from '../client/client.js';
import { Failure, Refusal, Unreachable } from '../client/failure.js';
import { findRecord, isNotFound } from '../client/records.js';
import type { Entry } from './manifest.js';
import type { Progress } from './progress.js';
import { exportedName } from './safe-name.js';
import { fingerprintOf, requestFile, save, wholeBody, type Fingerprint } from './save.js';

export const FILES_FOLDER = 'files';

/** A file that is replaced again and again cannot hold the export for ever. */
const MAX_ATTEMPTS = 3;

export interface Exporting {
  readonly client: Client;
  readonly folder: string;
  readonly progress: Progress;
}

export type Exported =
  { readonly outcome: 'copied' | 'kept'; readonly entry: Entry } | { outcome: 'deleted' };

/** Makes sure that the folder has a file's bytes, as they were at one version. */
export async function exportFile(exporting: Exporting, listed: FileRecord): Promise<Exported> {
  let record = listed;
  for (let attempt = 1; ; attempt++) {
    try {
      return await copy(exporting, record);
    } catch (error) {
      const mayHaveChanged = error instanceof Refusal ? isNotFound(error) : !(error instanceof Unreachable);
      if (!mayHaveChanged) throw error;
      const current = await findRecord(exporting.client, record.fileGuid);
      if (!current) return { outcome: 'deleted' };
      if (current.version === record.version || attempt === MAX_ATTEMPTS) throw error;
      record = current;
    }
  }
}

async function copy({ client, folder, progress }: Exporting, record: FileRecord): Promise<Exported> {
  const fileGuid = parseFileGuid(record.fileGuid);
  const path = `${FILES_FOLDER}/${exportedName(record.name, fileGuid)}`;
  const target = join(folder, path);
  // A file in an existing table has no hash to hold a copy against, so it is copied every time.
  const matches = ({ size, sha256 }: Fingerprint): boolean =>
    size === record.size && sha256 === (record.sha256 ?? sha256);

  if (record.sha256 && (await stat(target).catch(() => undefined))?.size === record.size) {
    const present = await fingerprintOf(createReadStream(target));
    if (matches(present)) return { outcome: 'kept', entry: { ...record, ...present, path } };
  }
  const response = await requestFile(client, fileGuid);
  const saved = await save(target, progress.count(wholeBody(response)), {
    overwrite: true,
    approve(arrived) {
      if (!matches(arrived))
        throw new Failure('What arrived does not have the size and SHA-256 of the record.');
    },
  }).finally(() => response.destroy());
  return { outcome: 'copied', entry: { ...record, ...saved, path } };
}
