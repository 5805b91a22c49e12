// An export's list of files: a record on each line, with the `path` of its copy. An export adds a line as each
// copy arrives and a later line wins, so the manifest describes the folder whenever the export is cut off.
// Each bucket has a line too, with its `settings`.
import { appendFile } from 'node:fs/promises';
import { win32 } from 'node:path';
import { parseStoredHeaders, parseTags } from '../../blob/attributes.js';
import { BUCKET_FIELDS, NO_RULES, withChanges, type BucketSettings } from '../../blob/bucket.js';
import { messageOf } from '../../blob/errors.js';
import { checkFields } from '../../blob/fields.js';
import { parseFileGuid } from '../../blob/file-guid.js';
import { parseBucketName, parseLocation } from '../../blob/location.js';
import { parseMetadata, type Metadata } from '../../blob/metadata.js';
import { KB } from '../../blob/quantities.js';
import type { FileRecord } from '../../blob/record.js';
import { decodeText } from '../../blob/text.js';
import { Failure } from '../client/failure.js';
import { save } from './save.js';
import { linesOfFile, startOfFile } from './text-lines.js';

/** A name of its own, because many folders hold a manifest.json. */
export const MANIFEST = 'blobfarm-manifest.jsonl';

export const FILES_FOLDER = 'files';

const UNFINISHED = { unfinished: true };
const LINES_PER_WRITE = 1000;

/** Room for a file's name and metadata, which come before its path, in UTF-16. */
const FIRST_LINE = 64 * KB;

const FIELDS = {
  fileGuid: 'string',
  name: 'string',
  contentType: 'string',
  private: 'boolean',
  size: 'number',
  sha256: 'string',
  path: 'string',
} as const;

/** One version of a file. The manifests of earlier releases may lack the optional fields. */
export interface Copy extends Pick<FileRecord, 'fileGuid' | 'name' | 'contentType' | 'private' | 'size'> {
  readonly sha256: string;
  /** From the manifest's folder, with forward slashes. */
  readonly path: string;
  readonly bucket?: string;
  /** The record's own `path`. */
  readonly bucketPath?: string;
  readonly metadata?: Metadata;
  readonly headers?: Metadata;
  readonly tags?: Metadata;
  readonly version?: string;
}

export interface Entry extends Copy {
  readonly deletedDate?: string;
  /** The oldest first. */
  readonly earlier?: readonly Copy[];
}

export interface Manifest {
  readonly entries: ReadonlyMap<string, Entry>;
  readonly buckets: ReadonlyMap<string, BucketSettings>;
  /** False if the last export was cut off, or could not copy some file. */
  readonly isFinished: boolean;
}

export async function readManifest(path: string): Promise<Manifest> {
  const entries = new Map<string, Entry>();
  const buckets = new Map<string, BucketSettings>();
  let isFinished = true;
  let number = 0;
  for await (const line of linesOfFile(path)) {
    number++;
    try {
      // Trimming also removes the byte order mark that Windows editors write.
      if (line.trim() === '') continue;
      const fields = Object(JSON.parse(line.trim())) as Record<string, unknown>;
      if (fields.unfinished === true) isFinished = false;
      else if ('settings' in fields) {
        const given = checkFields(Object(fields.settings) as object, BUCKET_FIELDS, 'a setting');
        buckets.set(parseBucketName(textOf(fields, 'bucket')), withChanges(NO_RULES, given));
      } else {
        const entry = entryOf(fields);
        entries.set(entry.fileGuid, entry);
      }
    } catch (error) {
      throw new Failure(`Line ${number} of ${path} is damaged: ${messageOf(error)}`);
    }
  }
  return { entries, buckets, isFinished };
}

export function settingsOfBucket(bucket: BucketSettings): BucketSettings {
  const { maxFileSize, quota, contentTypes, keepHistory } = bucket;
  return { private: bucket.private, maxFileSize, quota, contentTypes, keepHistory };
}

/** Whether a file begins as a manifest does, whatever it is called. */
export async function isManifest(path: string): Promise<boolean> {
  const startOf = async (length: number): Promise<string> =>
    decodeText(await startOfFile(path, length)).trim();
  try {
    if (!(await startOf(16)).startsWith('{')) return false;
    const [line = ''] = (await startOf(FIRST_LINE)).split('\n', 1);
    const fields = JSON.parse(line) as Record<string, unknown>;
    if (lineOf(fields) === lineOf(UNFINISHED)) return true;
    if ('settings' in fields) return 'bucket' in fields && 'keepHistory' in Object(fields.settings);
    const entry = entryOf(fields);
    return entry.path.startsWith(`${FILES_FOLDER}/`) && entry.path.includes(entry.fileGuid);
  } catch {
    return false;
  }
}

export async function addEntry(path: string, entry: Entry): Promise<void> {
  await appendFile(path, lineOf(entry));
}

export async function writeManifest(path: string, { entries, buckets, isFinished }: Manifest): Promise<void> {
  const values = [...valuesOf(buckets), ...entries.values(), ...(isFinished ? [] : [UNFINISHED])];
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

function valuesOf(buckets: Manifest['buckets']): object[] {
  return [...buckets].map(([bucket, settings]) => ({ bucket, settings }));
}

function lineOf(value: object): string {
  return `${JSON.stringify(value)}\n`;
}

function textOf(fields: Record<string, unknown>, name: string): string {
  const value = fields[name];
  if (typeof value === 'string') return value;
  throw new Error(`${name} must be a string.`);
}

function entryOf(fields: Record<string, unknown>): Entry {
  const { earlier, deletedDate } = fields;
  if (deletedDate !== undefined && Number.isNaN(Date.parse(textOf(fields, 'deletedDate'))))
    throw new Error('deletedDate must be a date.');
  if (earlier === undefined) return copyOf(fields);
  if (!Array.isArray(earlier)) throw new Error('earlier must be a list.');
  return { ...copyOf(fields), earlier: earlier.map((one) => copyOf(Object(one) as Record<string, unknown>)) };
}

function copyOf(fields: Record<string, unknown>): Copy {
  for (const [name, kind] of Object.entries(FIELDS)) {
    if (typeof fields[name] !== kind) throw new Error(`${name} must be a ${kind}.`);
  }
  if ('bucketPath' in fields) parseLocation(textOf(fields, 'bucket'), textOf(fields, 'bucketPath'));
  if ('metadata' in fields) parseMetadata(fields.metadata);
  if ('headers' in fields) parseStoredHeaders(fields.headers);
  if ('tags' in fields) parseTags(fields.tags);
  const entry = fields as unknown as Copy;
  if (!/^[0-9a-f]{64}$/.test(entry.sha256)) throw new Error('sha256 must be 64 hexadecimal digits.');
  if (!Number.isSafeInteger(entry.size) || entry.size < 0) throw new Error('size must be a number of bytes.');
  if (win32.parse(entry.path).root || entry.path.split(/[/\\]/).includes('..') || entry.path.includes('\0'))
    throw new Error("path must lie inside the manifest's folder.");
  return { ...entry, fileGuid: parseFileGuid(entry.fileGuid) };
}
