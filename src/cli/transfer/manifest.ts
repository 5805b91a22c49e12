// An export's list of files: a record on each line, with the `path` of its copy. An export adds a line as each
// copy arrives and a later line wins, so the manifest describes the folder whenever the export is cut off.
import { appendFile, open } from 'node:fs/promises';
import { win32 } from 'node:path';
import { messageOf } from '../../blob/errors.js';
import { parseFileGuid } from '../../blob/file-guid.js';
import type { FileRecord } from '../../blob/record.js';
import { Failure } from '../client/failure.js';
import { save } from './save.js';

/** A name of its own, because many folders hold a manifest.json. */
export const MANIFEST = 'blobfarm-manifest.jsonl';

const UNFINISHED = { unfinished: true };
const LINES_PER_WRITE = 1000;

const FIELDS = {
  fileGuid: 'string',
  name: 'string',
  contentType: 'string',
  private: 'boolean',
  size: 'number',
  sha256: 'string',
  path: 'string',
} as const;

export interface Entry extends Pick<FileRecord, 'fileGuid' | 'name' | 'contentType' | 'private' | 'size'> {
  readonly sha256: string;
  /** From the manifest's folder, with forward slashes. */
  readonly path: string;
}

export interface Manifest {
  readonly entries: ReadonlyMap<string, Entry>;
  /** False if the last export was cut off, or could not copy some file. */
  readonly isFinished: boolean;
}

export async function readManifest(path: string): Promise<Manifest> {
  const entries = new Map<string, Entry>();
  let isFinished = true;
  let number = 0;
  for await (const line of (await open(path)).readLines()) {
    number++;
    try {
      // Trimming also removes the byte order mark that Windows editors write.
      if (line.trim() === '') continue;
      const fields = Object(JSON.parse(line.trim())) as Record<string, unknown>;
      if (fields.unfinished === true) isFinished = false;
      else {
        const entry = entryOf(fields);
        entries.set(entry.fileGuid, entry);
      }
    } catch (error) {
      throw new Failure(`Line ${number} of ${path} is damaged: ${messageOf(error)}`);
    }
  }
  return { entries, isFinished };
}

export async function markUnfinished(path: string): Promise<void> {
  // An editor may have dropped the last line's end.
  await appendFile(path, `\n${lineOf(UNFINISHED)}`);
}

export async function addEntry(path: string, entry: Entry): Promise<void> {
  await appendFile(path, lineOf(entry));
}

export async function writeManifest(path: string, { entries, isFinished }: Manifest): Promise<void> {
  const values = [...entries.values(), ...(isFinished ? [] : [UNFINISHED])];
  function* pieces(): Generator<Buffer> {
    for (let start = 0; start < values.length; start += LINES_PER_WRITE)
      yield Buffer.from(
        values
          .slice(start, start + LINES_PER_WRITE)
          .map(lineOf)
          .join(''),
      );
  }
  await save(path, pieces(), { overwrite: true });
}

function lineOf(value: object): string {
  return `${JSON.stringify(value)}\n`;
}

function entryOf(fields: Record<string, unknown>): Entry {
  for (const [name, kind] of Object.entries(FIELDS)) {
    if (typeof fields[name] !== kind) throw new Error(`${name} must be a ${kind}.`);
  }
  const entry = fields as unknown as Entry;
  if (!/^[0-9a-f]{64}$/.test(entry.sha256)) throw new Error('sha256 must be 64 hexadecimal digits.');
  if (!Number.isSafeInteger(entry.size) || entry.size < 0) throw new Error('size must be a number of bytes.');
  if (win32.parse(entry.path).root || entry.path.split(/[/\\]/).includes('..') || entry.path.includes('\0'))
    throw new Error("path must lie inside the manifest's folder.");
  return { ...entry, fileGuid: parseFileGuid(entry.fileGuid) };
}
