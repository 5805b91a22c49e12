import { createReadStream } from 'node:fs';
import { realpath } from 'node:fs/promises';
import type { OutgoingHttpHeaders } from 'node:http';
import { basename, isAbsolute, relative, sep } from 'node:path';
import { newFileGuid } from '../../blob/file-guid.js';
import { KB, MB } from '../../blob/quantities.js';
import type { FileRecord } from '../../blob/record.js';
import type { Client } from '../client/client.js';
import { causeOf, Failure, Refusal } from '../client/failure.js';
import { findRecord } from '../client/records.js';
import type { Entry } from './manifest.js';
import type { Progress } from './progress.js';
import { STANDARD_INPUT, type Source } from './sources.js';

/** Above this, a round trip to hear whether the node will take the file costs less than sending it in vain. */
const ASK_FIRST_ABOVE = MB;

export interface Details {
  readonly fileGuid?: string | undefined;
  readonly name?: string | undefined;
  readonly contentType?: string | undefined;
  readonly private?: boolean | undefined;
}

export function upload(
  client: Client,
  source: Source,
  details: Details,
  progress: Progress,
  extraHeaders: OutgoingHttpHeaders = {},
): Promise<FileRecord> {
  const { path, size } = source;
  const name = details.name ?? (path === STANDARD_INPUT ? undefined : basename(path));
  return client.json<FileRecord>('PUT', `/api/files/${details.fileGuid ?? newFileGuid()}`, 'fileGuid', {
    query: { name, contentType: details.contentType, private: details.private },
    headers: {
      ...(size !== undefined && { 'content-length': size }),
      ...((size ?? Infinity) > ASK_FIRST_ABOVE && { expect: '100-continue' }),
      ...extraHeaders,
    },
    body: progress.count(bytesOf(source)),
  });
}

/** Puts an exported file back. One that the farm already has is left alone, so a second run sends only the rest. */
export async function restore(
  client: Client,
  source: Source,
  { folder, entry }: NonNullable<Source['exported']>,
  progress: Progress,
): Promise<FileRecord> {
  const current = await findRecord(client, entry.fileGuid);
  if (current && isSame(current, entry)) {
    if (progress.total.bytes) progress.total.bytes -= entry.size;
    return current;
  }
  const inside = relative(await realpath(folder), await realpath(source.path).catch(unreadable));
  if (inside.split(sep)[0] === '..' || isAbsolute(inside))
    throw new Failure("It is a link that leads out of the export's folder.");
  const digest = `sha-256=:${Buffer.from(entry.sha256, 'hex').toString('base64')}:`;
  return upload(client, source, entry, progress, { 'content-digest': digest }).catch((error: unknown) => {
    const isDamaged = error instanceof Refusal && error.code === 'digest-mismatch';
    throw isDamaged ? new Failure("It does not match the manifest's SHA-256, so it was not stored.") : error;
  });
}

function isSame(record: FileRecord, entry: Entry): boolean {
  return (['sha256', 'name', 'contentType', 'private'] as const).every((key) => record[key] === entry[key]);
}

/** The last piece is held back until the end is seen: with it, the node would store a file that is still growing. */
async function* bytesOf({ path, size, exported }: Source): AsyncGenerator<Buffer> {
  const stream =
    path === STANDARD_INPUT ? process.stdin : createReadStream(path, { highWaterMark: 256 * KB });
  let read = 0;
  let last: Buffer | undefined;
  try {
    for await (const piece of stream as AsyncIterable<Buffer>) {
      read += piece.length;
      if (size === undefined || read < size) yield piece;
      else if (read === size) last = piece;
      else break;
    }
  } catch (error) {
    unreadable(error);
  }
  if (read !== (size ?? read)) {
    const fault = exported ? "It does not have the manifest's size" : 'Its size changed while it was read';
    throw new Failure(`${fault}, so it was not stored.`);
  }
  if (last) yield last;
}

function unreadable(error: unknown): never {
  throw new Failure(`It cannot be read: ${causeOf(error)}.`);
}
