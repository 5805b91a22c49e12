import { IncomingMessage } from 'node:http';
import { Readable } from 'node:stream';
import { BlobfarmError } from '../blob/errors.js';
import { MB } from '../blob/quantities.js';
import { describe, type Described } from './described.js';
import type { Content } from './types.js';

/** Lets `store` open whatever `put` was given. A stream is left closed, however that ends. */
export async function withBytes<Result>(
  content: Content,
  store: (open: (keepsForm?: boolean) => Promise<Described>) => Promise<Result>,
): Promise<Result> {
  // A stream can fail before its first read, and an error that nobody listens for ends the process.
  if (content instanceof Readable) content.on('error', () => undefined);
  let bytes: AsyncGenerator<Buffer> | undefined;
  try {
    const opened = (bytes = buffersOf(piecesOf(content)));
    return await store((keepsForm = false) => describe(content, opened, keepsForm));
  } catch (error) {
    // A form's parser leaves its source open, and a stream does not flow while it is being iterated.
    const letGo = bytes?.return(undefined).catch(() => undefined);
    // A request is drained instead, so that the host can still answer it.
    if (content instanceof IncomingMessage && content.method)
      void Promise.resolve(letGo).then(() => content.resume());
    else if (content instanceof Readable) content.destroy();
    else if (content instanceof ReadableStream && !content.locked)
      void content.cancel().catch(() => undefined);
    throw error;
  }
}

function piecesOf(content: unknown): AsyncIterable<unknown> | Iterable<unknown> {
  if (typeof content === 'string' || content instanceof Uint8Array) return slicesOf(content);
  if (content instanceof Blob) return content.stream();
  if (isSpent(content)) {
    throw new BlobfarmError(
      'body-already-read',
      'That stream has been read already, perhaps by a body parser.',
    );
  }
  if (content instanceof Readable) return content.iterator({ destroyOnReturn: false });
  if (Symbol.asyncIterator in Object(content)) return content as AsyncIterable<unknown>;
  throw new BlobfarmError('invalid-parameter', 'The content must be a Buffer, a string, a Blob or a stream.');
}

/** It would be stored as an empty file, in the place of a good one. */
function isSpent(content: unknown): boolean {
  if (content instanceof Readable) return content.readableEnded;
  return content instanceof ReadableStream && Readable.isDisturbed(content as unknown as Readable);
}

/** So that a large buffer is never copied whole. */
function* slicesOf(content: Uint8Array | string): Generator<Uint8Array> {
  const bytes = typeof content === 'string' ? Buffer.from(content) : content;
  for (let start = 0; start < bytes.length; start += MB) yield bytes.subarray(start, start + MB);
}

/** Copies, because the store gathers pieces into chunks, and a source may fill one buffer again and again. */
async function* buffersOf(pieces: AsyncIterable<unknown> | Iterable<unknown>): AsyncGenerator<Buffer> {
  for await (const piece of pieces) {
    if (typeof piece !== 'string' && !(piece instanceof Uint8Array))
      throw new BlobfarmError('invalid-parameter', 'A stream must give bytes or strings.');
    yield Buffer.from(piece);
  }
}
