import type { IncomingMessage, ServerResponse } from 'node:http';
import { mediaTypeOf, UNKNOWN_TYPE } from '../blob/content-type.js';
import { BlobfarmError } from '../blob/errors.js';
import { newFileGuid, type FileGuid } from '../blob/file-guid.js';
import { KB, MB } from '../blob/quantities.js';
import { parseMultipart, readSmall } from '../protocol/multipart.js';
import { Parameters, parseFlag } from '../protocol/parameters.js';
import type { Published } from '../store/store.js';
import { storeUploads, tooLarge, writerOf, type Upload } from '../store/upload.js';
import { bodyOf } from './request-body.js';
import type { Services } from './services.js';

/** What a multipart body may spend on boundaries, headers and plain fields. */
const FRAMING_ALLOWANCE = MB;

/** What clients send when nobody told them the type. The last is curl's. */
const UNDECLARED = new Set(['', UNKNOWN_TYPE, 'application/x-www-form-urlencoded']);

export interface UploadRules {
  /** The one file to create or replace. Without it, every file in the request is a new one. */
  readonly fileGuid?: FileGuid;
  readonly approve?: Upload['approve'];
  readonly maxSize?: number | undefined;
  /** Takes the place of whatever the request says. */
  readonly privacy?: { readonly private: boolean | undefined } | undefined;
}

/** Stores the files of a raw or multipart request, all or none. */
export async function receiveUploads(
  services: Services,
  request: IncomingMessage,
  response: ServerResponse,
  rules: UploadRules = {},
): Promise<Published[]> {
  const writer = writerOf(services);
  const maxSize = Math.min(rules.maxSize ?? Infinity, services.settings.maxUploadSize);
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

  const parameters = new Parameters(request.url ?? '');
  const said = { private: parameters.flag('private') };
  const uploadOf = (bytes: Upload['bytes'], name: string | undefined, type = ''): Upload => ({
    fileGuid: rules.fileGuid ?? newFileGuid(),
    bytes,
    name: parameters.get('name') ?? name,
    contentType: parameters.get('contentType') ?? (UNDECLARED.has(mediaTypeOf(type)) ? undefined : type),
    approve: rules.approve,
    get private() {
      return (rules.privacy ?? said).private;
    },
  });

  const body = bodyOf(request, response, services.settings.idleTimeout);
  async function* filesOfForm(): AsyncGenerator<Upload> {
    let files = 0;
    for await (const part of parseMultipart(contentType, limited(body, maxLength, maxSize))) {
      if (part.fileName) {
        if (++files > 1 && (rules.fileGuid ?? parameters.get('name'))) {
          throw new BlobfarmError(
            'invalid-body',
            'A FileGuid or a name stands for one file, but the body holds more.',
          );
        }
        yield uploadOf(part.bytes, part.fileName, part.contentType);
      } else if (part.field === 'private') {
        said.private = parseFlag('private', await readSmall(part.bytes, KB, 'The field "private"'));
      }
    }
    if (files === 0)
      throw new BlobfarmError('no-file', 'The form holds no file. With curl, send one with -F file=@PATH.');
  }

  if (isMultipart) return storeUploads(writer, filesOfForm(), maxSize);
  if (!rules.fileGuid && parameters.get('name') === undefined) {
    throw new BlobfarmError(
      'no-file',
      'Send files as multipart/form-data, or one file as the body with ?name=NAME.',
    );
  }
  return storeUploads(writer, [uploadOf(body, undefined, contentType)], maxSize);
}

async function* limited(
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
