// Straight on node:http, with no stream helpers and no hashing, so that one process can keep a farm busy.
import http, { type IncomingMessage, type OutgoingHttpHeaders, type RequestOptions } from 'node:http';
import https from 'node:https';
import { urlToHttpOptions } from 'node:url';
import type { ByteRange } from '../../blob/model.js';
import { causeOf } from '../client/failure.js';
import { generationIn, type Sighting, type Specimen } from './specimen.js';

export type ReadKind = 'whole' | 'conditional' | 'range';

/** A body that is cut short has `failed`; it is `torn` when a byte or its length is not that of its version. */
export type Outcome =
  | { readonly verdict: 'fresh' | 'stale' | 'torn'; readonly cacheStatus: string }
  | { readonly verdict: 'failed'; readonly cause: string };

interface Question {
  readonly specimen: Specimen;
  /** What was acknowledged when the request started. Anything older is stale. */
  readonly floor: number;
  readonly held: Sighting | undefined;
  readonly range: ByteRange | undefined;
}

/** Downloads specimens from one URL, and judges the answers. */
export class Reader {
  private readonly transport: typeof http | typeof https;
  private readonly agent: http.Agent;
  private readonly origin: RequestOptions;
  private readonly path: string;

  constructor(
    base: string,
    private readonly timeout: number,
  ) {
    const url = new URL(`${base}/cache?FileGuid=`);
    const { hostname, port } = urlToHttpOptions(url);
    this.transport = url.protocol === 'https:' ? https : http;
    this.agent = new this.transport.Agent({ keepAlive: true, maxFreeSockets: Infinity });
    this.origin = { hostname, port, agent: this.agent };
    this.path = url.pathname + url.search;
  }

  read(specimen: Specimen, kind: ReadKind): Promise<Outcome> {
    const held = kind === 'conditional' ? specimen.lastSeen : undefined;
    const range = kind === 'range' ? rangeWithin(specimen.size) : undefined;
    const headers: OutgoingHttpHeaders = {};
    if (held) headers['if-none-match'] = held.etag;
    if (range) headers.range = `bytes=${range.start}-${range.end - 1}`;
    const question = { specimen, floor: specimen.acknowledged, held, range };

    return new Promise((resolve) => {
      const settle = (outcome: Outcome): void => {
        clearTimeout(timer);
        resolve(outcome);
      };
      const request = this.transport
        .get({ ...this.origin, path: this.path + specimen.fileGuid, headers })
        .on('response', (response) => follow(response, question, settle))
        .on('error', (error) => settle({ verdict: 'failed', cause: causeOf(error) }));
      const timer = setTimeout(() => request.destroy(new Error('no answer in time')), this.timeout);
    });
  }

  close(): void {
    this.agent.destroy();
  }
}

function follow(response: IncomingMessage, question: Question, settle: (outcome: Outcome) => void): void {
  const { statusCode: status = 0, headers } = response;
  const { specimen, floor, range } = question;
  const generation = generationOf(response, question);
  const whole = generation && status !== 304 ? specimen.bytesOf(generation) : undefined;
  const expected = status === 206 ? whole?.subarray(range?.start, range?.end) : whole;
  let received = 0;
  let differs = false;

  response.on('error', () => undefined);
  response.on('data', (piece: Buffer) => {
    differs ||= expected?.subarray(received, received + piece.length).equals(piece) === false;
    received += piece.length;
  });
  response.on('close', () => {
    const cacheStatus = String(headers['cache-status'] ?? '');
    const isShort = expected !== undefined && response.complete && received !== expected.length;
    if (generation === undefined) {
      settle({ verdict: 'failed', cause: status < 300 ? 'not the file asked for' : `status ${status}` });
    } else if (differs || isShort) settle({ verdict: 'torn', cacheStatus });
    else if (generation < floor) settle({ verdict: 'stale', cacheStatus });
    else if (!response.complete) settle({ verdict: 'failed', cause: 'body cut short' });
    else settle({ verdict: 'fresh', cacheStatus });
    if (generation && headers.etag) specimen.lastSeen = { generation, etag: headers.etag };
  });
}

/** The state that an answer claims for the file, if it claims any. */
function generationOf({ statusCode, headers }: IncomingMessage, { held }: Question): number | undefined {
  if (statusCode === 200 || statusCode === 206) return generationIn(headers['content-disposition']);
  if (statusCode === 304) return held?.generation;
  // A node's own 404 is the state before the first upload.
  return statusCode === 404 && headers['content-type'] === 'application/problem+json' ? 0 : undefined;
}

function rangeWithin(size: number): ByteRange {
  const start = Math.floor(Math.random() * size);
  return { start, end: start + 1 + Math.floor(Math.random() * (size - start)) };
}
