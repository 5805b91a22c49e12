import type { IncomingMessage, ServerResponse } from 'node:http';
import { BlobfarmError, quoted } from '../../blob/errors.js';
import { free } from '../../blob/free.js';
import { KB } from '../../blob/quantities.js';
import { Pacer } from '../../budget/pacer.js';
import { verified } from '../../protocol/content-digest.js';
import { readSmall } from '../../protocol/multipart.js';
import { holdReads } from './hold-reads.js';

const MAX_SMALL_BODY = 64 * KB;

/** Apart, so that a crowd that has been refused does not slow the uploads that were let in. */
const receiving = new Pacer(256 * KB);
const discarding = new Pacer(128 * KB);

const awaitingContinue = new WeakSet<IncomingMessage>();

/** For a request with `Expect: 100-continue`: the client is told to go on only when its body is asked for. */
export function deferContinue(request: IncomingMessage): void {
  awaitingContinue.add(request);
}

/** The body's bytes. It fails if they stop coming, are cut off, or do not match a digest in the headers. */
export function bodyOf(
  request: IncomingMessage,
  response: ServerResponse,
  idleTimeout: number,
): AsyncIterable<Buffer> {
  const { 'content-encoding': encoding = 'identity' } = request.headers;
  const bytes = rawBodyOf(request, response, idleTimeout);
  if (encoding.toLowerCase() !== 'identity') {
    throw new BlobfarmError(
      'unsupported-type',
      `Content-Encoding ${quoted(encoding)} is not taken; send the file as it is.`,
    );
  }
  return verified(bytes, request.headers);
}

/** As `bodyOf`, whatever the headers say about the bytes. */
export function rawBodyOf(
  request: IncomingMessage,
  response: ServerResponse,
  idleTimeout: number,
): AsyncIterable<Buffer> {
  if (!request.readableDidRead) return receive(request, response, idleTimeout);
  throw new BlobfarmError(
    'body-already-read',
    "A body parser of the host application has read this upload. Mount blobfarm's router before it.",
  );
}

export function smallBodyOf(
  request: IncomingMessage,
  response: ServerResponse,
  idleTimeout: number,
): Promise<string> {
  return readSmall(bodyOf(request, response, idleTimeout), MAX_SMALL_BODY, 'This body');
}

/** Reads the rest of a refused body, and holds none of it. */
export function discardBody(request: IncomingMessage): IncomingMessage {
  let isHeld = false;
  const discard = (piece: Buffer): void => {
    const turn = isHeld ? undefined : discarding.pass(piece.length);
    free([piece]);
    if (!turn) return;
    isHeld = true;
    const resumeReads = holdReads(request.socket);
    void turn.then(() => {
      isHeld = false;
      resumeReads();
    });
  };
  return request.on('data', discard).resume();
}

/** Not `for await (… of request)`, which destroys the socket on leaving early, and with it the error's way out. */
async function* receive(
  request: IncomingMessage,
  response: ServerResponse,
  idleTimeout: number,
): AsyncGenerator<Buffer> {
  if (awaitingContinue.delete(request)) response.writeContinue();
  for (;;) {
    const piece = request.read() as Buffer | null;
    if (piece) {
      await receiving.pass(piece.length);
      yield piece;
    } else if (request.complete && request.readableLength === 0 && !request.errored) return;
    else if (request.destroyed) throw new BlobfarmError('invalid-body', 'The body was cut off.');
    else await movement(request, idleTimeout);
  }
}

/** The clock runs only while we wait for the client, never while the client waits for the database. */
function movement(request: IncomingMessage, idleTimeout: number): Promise<void> {
  return new Promise((resolve, reject) => {
    const stop = (): void => {
      clearTimeout(timer);
      request.off('readable', moved).off('close', moved);
    };
    const moved = (): void => {
      stop();
      resolve();
    };
    const timer = setTimeout(() => {
      stop();
      reject(new BlobfarmError('upload-idle', `Nothing arrived for ${idleTimeout / 1000} seconds.`));
    }, idleTimeout);
    request.on('readable', moved).on('close', moved);
  });
}
