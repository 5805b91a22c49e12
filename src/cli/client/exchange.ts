// On node:http, because fetch cannot wait for 100 Continue and loses an answer that comes in mid-upload.
import {
  request as overHttp,
  type ClientRequest,
  type IncomingMessage,
  type OutgoingHttpHeaders,
} from 'node:http';
import { request as overHttps } from 'node:https';
import { Readable } from 'node:stream';
import { SECOND } from '../../blob/quantities.js';
import { causeOf, Unreachable } from './failure.js';

/** Some proxies never say "100 Continue" (RFC 9110 §10.1.1). */
const CONTINUE_WAIT = SECOND;

export interface Exchange {
  readonly method: string;
  readonly headers: OutgoingHttpHeaders;
  readonly body: Buffer | AsyncIterable<Buffer> | undefined;
  readonly timeout: number;
  readonly signal: AbortSignal | undefined;
}

/** One request. Resolves when the answer's headers are in, whatever its status. Redirects are not followed. */
export function exchange(url: URL, { body, ...options }: Exchange): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    const request = (url.protocol === 'https:' ? overHttps : overHttp)(url, options);
    let answer: IncomingMessage | undefined;
    request.once('response', (response) => {
      // Whoever reads the body will still meet the error.
      answer = response.on('error', () => undefined);
      resolve(response);
    });
    request.once('timeout', () => {
      (answer ?? request).destroy(new Error(`nothing moved for ${options.timeout / SECOND} seconds`));
    });
    request.on('error', (error) => {
      reject(new Unreachable(`No answer from ${url.origin}: ${causeOf(error)}.`));
    });
    if (body === undefined || Buffer.isBuffer(body)) request.end(body);
    else sendStream(request, Readable.from(body, { objectMode: false }).on('error', reject));
  });
}

function sendStream(request: ClientRequest, source: Readable): void {
  const start = (): void => {
    clearTimeout(timer);
    request.off('continue', start);
    source.pipe(request);
  };
  const stop = (): void => {
    clearTimeout(timer);
    source.unpipe(request).destroy();
  };
  const timer = setTimeout(start, request.hasHeader('expect') ? CONTINUE_WAIT : 0);
  // Cut off, never ended: the node must not take what it has for the whole file.
  source.once('error', () => request.destroy());
  request.once('continue', start).once('close', stop);
  request.once('response', (response) => {
    if (request.writableEnded) return;
    stop();
    response.once('close', () => request.destroy());
  });
}
