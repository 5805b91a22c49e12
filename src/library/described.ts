// What a content says about itself, as an HTTP message or a Blob does.
import { IncomingMessage, type IncomingHttpHeaders } from 'node:http';
import { declaredType, isContentType, mediaTypeOf } from '../blob/content-type.js';
import { BlobfarmError } from '../blob/errors.js';
import { verified } from '../protocol/content-digest.js';
import { parseMultipart, type Part } from '../protocol/multipart.js';

export interface Described {
  readonly bytes: AsyncIterable<Buffer>;
  readonly name?: string | undefined;
  readonly contentType?: string | undefined;
}

/** With `keepsForm`, a form is itself the file. */
export async function describe(
  content: unknown,
  bytes: AsyncIterable<Buffer>,
  keepsForm: boolean,
): Promise<Described> {
  if (content instanceof Blob) return { bytes, contentType: usableType(content.type) };
  if (!(content instanceof IncomingMessage)) return { bytes };
  const { headers } = content;
  // A response's digests may be of more than the bytes that it holds.
  if (!content.method) return { bytes, contentType: typeOfBody(headers) };
  const { 'content-type': type = '' } = headers;
  return mediaTypeOf(type) === 'multipart/form-data' && !keepsForm
    ? fileOfForm(parseMultipart(type, verified(bytes, headers)))
    : { bytes: verified(bytes, headers), contentType: typeOfBody(headers) };
}

/** The form's other fields are ignored: they are the visitor's, and the application decides on its file's details. */
async function fileOfForm(parts: AsyncIterator<Part>): Promise<Described> {
  async function nextFile(): Promise<Part | undefined> {
    for (let next = await parts.next(); !next.done; next = await parts.next())
      if (next.value.fileName) return next.value;
    return undefined;
  }
  const file = await nextFile();
  if (!file) throw new BlobfarmError('no-file', 'The form holds no file.');
  async function* alone(bytes: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    yield* bytes;
    if (await nextFile())
      throw new BlobfarmError(
        'invalid-body',
        'This stores one file, but the form holds more. Nothing was stored.',
      );
  }
  return { bytes: alone(file.bytes), name: file.fileName, contentType: usableType(file.contentType) };
}

/** The bytes of a compressed body are not of the type that it declares. */
function typeOfBody({
  'content-type': type,
  'content-encoding': encoding,
}: IncomingHttpHeaders): string | undefined {
  return (encoding ?? 'identity') === 'identity' ? usableType(type) : undefined;
}

function usableType(given: string | undefined): string | undefined {
  const type = declaredType(given);
  return type && isContentType(type) ? type : undefined;
}
