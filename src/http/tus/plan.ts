// What a client says when it creates an upload.
import type { IncomingHttpHeaders } from 'node:http';
import { declaredType } from '../../blob/content-type.js';
import { BlobfarmError } from '../../blob/errors.js';
import { parseFileGuid } from '../../blob/file-guid.js';
import { DEFAULT_BUCKET, parseLocation, type FileRef } from '../../blob/location.js';
import type { Metadata } from '../../blob/metadata.js';
import { refuseNearMisses } from '../../blob/near-miss.js';
import type { Finishing } from '../../files/resumable/appending.js';
import type { Plan } from '../../files/resumable/resumable-uploads.js';
import { parseFlag, type Parameters } from '../../protocol/parameters.js';
import { CONDITIONS, preconditionOf } from '../api/answers.js';
import { jsonDetailsOf } from '../api/receive-uploads.js';
import { parseUploadMetadata } from './protocol.js';

/** Clients add names of their own, so only those are checked whose loss would publish, misplace or damage a file. */
const CHECKED_NAMES = ['private', 'fileGuid', 'bucket', 'path', 'sha256'];

/** `inUrl` is the file that the URL names, if it names one. */
export function planOf(headers: IncomingHttpHeaders, query: Parameters, inUrl: FileRef | undefined): Plan {
  const text = headers['upload-metadata']?.toString().trim();
  const given = parseUploadMetadata(text ?? '');
  if (!given)
    throw invalid(
      'Upload-Metadata must be pairs of a name and its value in base64, with commas between them.',
    );
  // They are not for the holder of a link to give.
  if (query.get('signature') === undefined)
    refuseNearMisses(given.keys(), CHECKED_NAMES, 'a name in Upload-Metadata');
  const get = (name: string): string | undefined => given.get(name.toLowerCase());
  const [fileGuid, bucket, name, isPrivate, sha256] = [
    'fileGuid',
    'bucket',
    'filename',
    'private',
    'sha256',
  ].map(get);
  // As in a form, a bucket with no path takes the file under its name.
  const path = get('path') ?? (bucket !== undefined && fileGuid === undefined ? name : undefined);
  if (sha256 !== undefined && !/^[0-9a-f]{64}$/i.test(sha256))
    throw invalid('sha256 must be 64 hexadecimal digits.');
  const named =
    fileGuid !== undefined
      ? parseFileGuid(fileGuid)
      : path === undefined
        ? undefined
        : parseLocation(bucket ?? DEFAULT_BUCKET, path);
  const conditions = CONDITIONS.flatMap((header) =>
    header in headers ? [[header, String(headers[header])]] : [],
  );
  return {
    ref: inUrl ?? named,
    details: {
      ...(inUrl === undefined && { bucket, path }),
      name,
      // As in a PUT, the first is stored exactly, and the second may be a client's way to say that it does not know.
      contentType: get('contentType') ?? declaredType(get('filetype')),
      // A name without a value is a flag that is set.
      private: given.has('private') ? parseFlag('private', isPrivate ?? '') : query.flag('private'),
      ...jsonDetailsOf(get),
    },
    note: {
      ...(Object.fromEntries(conditions) as Metadata),
      ...(text && { metadata: text }),
      ...(sha256 && { sha256: sha256.toLowerCase() }),
    },
  };
}

export function finishingOf({ note }: Plan): Finishing {
  return { sha256: note.sha256, precondition: preconditionOf({ headers: note }) };
}

function invalid(message: string): BlobfarmError {
  return new BlobfarmError('invalid-parameter', message);
}
