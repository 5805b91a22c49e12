import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Writer } from '../../auth/access.js';
import { LINK_PARAMETERS } from '../../auth/links.js';
import { parseStoredHeaders, parseTags } from '../../blob/attributes.js';
import { declaredType, mediaTypeOf } from '../../blob/content-type.js';
import { BlobfarmError } from '../../blob/errors.js';
import { newFileGuid } from '../../blob/file-guid.js';
import { jsonOrText, parseMetadata } from '../../blob/metadata.js';
import { refuseNearMisses } from '../../blob/near-miss.js';
import { KB, MB } from '../../blob/quantities.js';
import { DETAIL_FIELDS, type GivenDetails, type Subject } from '../../files/changes.js';
import type { FileService } from '../../files/file-service.js';
import { tooLarge } from '../../files/staged-bytes.js';
import type { Upload } from '../../files/uploads.js';
import { parseMultipart, readSmall } from '../../protocol/multipart.js';
import { Parameters, parseFlag } from '../../protocol/parameters.js';
import type { Committed } from '../../store/store.js';
import { callerOf } from '../transport/hang-up.js';
import { bodyOf } from '../transport/request-body.js';

/** What a multipart body may spend on boundaries, headers and plain fields. */
export const FRAMING_ALLOWANCE = MB;

const UPLOAD_PARAMETERS = [...Object.keys(DETAIL_FIELDS), 'prefix', ...LINK_PARAMETERS];

/** Those of a file's details that a query or a form gives as JSON. */
export function jsonDetailsOf(get: (name: string) => string | undefined): GivenDetails {
  const read = <Parsed>(name: string, parse: (given: unknown) => Parsed): Parsed | undefined => {
    const text = get(name);
    return text === undefined ? undefined : parse(jsonOrText(text));
  };
  return {
    metadata: read('metadata', parseMetadata),
    headers: read('headers', parseStoredHeaders),
    tags: read('tags', parseTags),
  };
}

export interface Incoming {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly idleTimeout: number;
}

/** Stores the files of a raw or multipart request, all or none. Without a `subject`, each is a new file. */
export async function receiveUploads(
  files: FileService,
  writer: Writer,
  { request, response, idleTimeout }: Incoming,
  subject?: Subject,
): Promise<Committed[]> {
  files.requireWriter();
  const maxSize = files.uploads.maxSizeFor(writer);
  const { 'content-type': contentType = '', 'content-length': declaredLength } = request.headers;
  const isMultipart = mediaTypeOf(contentType) === 'multipart/form-data';
  const maxLength = isMultipart ? maxSize + FRAMING_ALLOWANCE : maxSize;
  if (Number(declaredLength) > maxLength) throw tooLarge(maxSize);
  if (request.headers['content-range']) {
    throw new BlobfarmError(
      'invalid-parameter',
      'Content-Range is not taken: send the whole file in one request.',
    );
  }

  const parameters = new Parameters(request.url ?? '').expect(UPLOAD_PARAMETERS);
  const [bucket, path, prefix] = ['bucket', 'path', 'prefix'].map((name) => parameters.get(name));
  const inQuery = {
    bucket,
    path,
    ...jsonDetailsOf((name) => parameters.get(name)),
  };
  // Before a form is read, so that a client that waits for 100 Continue is spared the sending.
  const checkSize = subject && (await files.uploads.preflight(writer, subject, inQuery));
  if (!isMultipart && declaredLength) checkSize?.(Number(declaredLength));

  const details: { private: boolean | undefined }[] = [];
  let isPrivate = parameters.flag('private');
  const uploadOf = (bytes: Upload['bytes'], name: string | undefined, type = ''): Upload => {
    name = parameters.get('name') ?? name;
    const isNamedByForm = !subject && (bucket ?? prefix) !== undefined;
    const given = {
      ...inQuery,
      path: path ?? (isNamedByForm ? `${prefix ?? ''}${name ?? ''}` : undefined),
      name,
      contentType: parameters.get('contentType') ?? declaredType(type),
      private: isPrivate,
    };
    details.push(given);
    return { ...(subject ?? { fileGuid: newFileGuid(), isNew: true }), bytes, details: given, checkSize };
  };

  const body = bodyOf(request, response, idleTimeout);
  async function* filesOfForm(): AsyncGenerator<Upload> {
    let count = 0;
    for await (const part of parseMultipart(contentType, limited(body, maxLength, maxSize))) {
      if (part.fileName) {
        if (++count > 1 && (subject ?? path ?? parameters.get('name'))) {
          throw new BlobfarmError(
            'invalid-body',
            'A FileGuid, a path or a name stands for one file, but the body holds more.',
          );
        }
        yield uploadOf(part.bytes, part.fileName, part.contentType);
      } else if (part.field?.toLowerCase() === 'private') {
        isPrivate = parseFlag('private', await readSmall(part.bytes, KB, 'The field "private"'));
        // It holds for the files before it too.
        for (const given of details) given.private = isPrivate;
      } else if (writer.kind !== 'uploader') {
        // A link's holder has no say in privacy, and a site's form may well have a box named `privacy`.
        refuseNearMisses([part.field ?? ''], ['private'], 'a field');
      }
    }
    if (count === 0)
      throw new BlobfarmError('no-file', 'The form holds no file. With curl, send one with -F file=@PATH.');
  }

  const uploading = { size: declaredLength ? Number(declaredLength) : undefined, caller: callerOf(response) };
  if (isMultipart) return files.uploads.put(writer, filesOfForm(), uploading);
  if (!subject && (path ?? parameters.get('name')) === undefined) {
    throw new BlobfarmError(
      'no-file',
      'Send files as multipart/form-data, or one file as the body with ?name=NAME.',
    );
  }
  return files.uploads.put(writer, [uploadOf(body, undefined, contentType)], uploading);
}

export async function* limited(
  bytes: AsyncIterable<Buffer>,
  maxLength: number,
  maxSize: number,
): AsyncGenerator<Buffer> {
  let length = 0;
  for await (const piece of bytes) {
    length += piece.length;
    if (length > maxLength) throw tooLarge(maxSize);
    yield piece;
  }
}
