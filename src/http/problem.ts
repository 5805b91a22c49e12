import { STATUS_CODES, type IncomingMessage, type ServerResponse } from 'node:http';
import { finished } from 'node:stream';
import { BlobfarmError, causesOf, type ErrorCode } from '../blob/errors.js';
import type { Log } from '../blob/log.js';
import { SECOND } from '../blob/quantities.js';
import { HungUp } from '../budget/caller.js';
import type { Meters } from '../metrics/meters.js';
import type { RequestHead } from '../protocol/decision.js';
import { Head } from '../protocol/head.js';
import { PAGE_POLICY, PAGE_TYPE, pageOf, wantsPage } from './problem-page.js';
import type { Reply } from './transport/reply.js';
import { discardBody } from './transport/request-body.js';

export const STATUSES: Record<ErrorCode, number> = {
  'invalid-file-guid': 400,
  'invalid-parameter': 400,
  'invalid-body': 400,
  'no-file': 400,
  'too-many-parts': 400,
  'digest-mismatch': 400,
  unauthorized: 401,
  forbidden: 403,
  'not-found': 404,
  'unknown-bucket': 404,
  'unknown-upload': 404,
  'unknown-route': 404,
  'method-not-allowed': 405,
  'read-only': 405,
  'upload-idle': 408,
  'still-referenced': 409,
  'path-taken': 409,
  'bucket-not-empty': 409,
  'not-deleted': 409,
  'upgrade-pending': 409,
  'precondition-failed': 412,
  'too-large': 413,
  'quota-exceeded': 413,
  'unsupported-type': 415,
  'range-not-satisfiable': 416,
  'body-already-read': 500,
  'content-damaged': 500,
  'source-error': 500,
  'database-error': 500,
  'invalid-setting': 500,
  internal: 500,
  'version-gone': 503,
  'upload-lost': 503,
  busy: 503,
  overloaded: 503,
  draining: 503,
  'database-unavailable': 503,
  'database-full': 507,
};

export const PROBLEM_TYPE = 'application/problem+json';

/** How long a refused upload may go on arriving. A socket closed over unread bytes is reset, answer and all. */
const LINGER = 5 * SECOND;

export interface Problem {
  readonly status: number;
  readonly title: string;
  readonly code: ErrorCode;
  readonly detail: string;
}

/** Counts and logs a failure, and says what the client may know of it. */
export class Problems {
  private readonly loggedAt = new Map<ErrorCode, number>();

  constructor(
    private readonly meters: Meters,
    private readonly log: Log,
  ) {}

  describe(error: unknown): Problem {
    const { code, message } =
      error instanceof BlobfarmError
        ? error
        : new BlobfarmError('internal', "Something failed; see the node's log.");
    const status = STATUSES[code];
    this.meters.errors.inc({ code });
    // Once a second for each kind, because an outage fails thousands of requests in that time.
    if (status >= 500 && code !== 'draining' && Date.now() - (this.loggedAt.get(code) ?? 0) >= SECOND) {
      this.loggedAt.set(code, Date.now());
      const stack = code === 'internal' && error instanceof Error ? error.stack : undefined;
      this.log.error({ code, cause: causesOf(error), stack }, 'A request failed.');
    }
    return { status, title: STATUS_CODES[status] ?? '', code, detail: message };
  }

  /** RFC 9457, or a page for a browser. */
  send(request: IncomingMessage, response: ServerResponse, error: unknown): void {
    if (error instanceof HungUp) return;
    const problem = this.describe(error);
    const { type, body } = documentOf(problem, request);
    if (type === PAGE_TYPE && !response.headersSent)
      response.setHeader('Content-Security-Policy', PAGE_POLICY);
    sendRefusal(request, response, problem.status, type, body);
  }

  /** As `send`, for a download. `shared` holds more headers, as names and values in turn. */
  reply(request: RequestHead, reply: Reply, error: unknown, shared: readonly string[]): void {
    if (error instanceof HungUp) return;
    const problem = this.describe(error);
    if (reply.headersSent) {
      reply.destroy();
      return;
    }
    const { type, body } = documentOf(problem, request);
    const headers = refusalHeaders(problem.status, type, body);
    if (type === PAGE_TYPE) headers['Content-Security-Policy'] = PAGE_POLICY;
    reply.writeHead(new Head(problem.status, [...Object.entries(headers).flat(), ...shared]));
    reply.end(request.method === 'HEAD' ? undefined : Buffer.from(body));
  }
}

function documentOf(problem: Problem, { headers }: RequestHead): { type: string; body: string } {
  return wantsPage(headers.accept)
    ? { type: PAGE_TYPE, body: pageOf(problem) }
    : { type: PROBLEM_TYPE, body: JSON.stringify(problem) };
}

function refusalHeaders(status: number, contentType: string, body: string): Record<string, string> {
  return {
    Date: new Date().toUTCString(),
    'Content-Type': contentType,
    'Content-Length': String(Buffer.byteLength(body)),
    'Cache-Control': 'no-store',
    'X-Content-Type-Options': 'nosniff',
    ...(status === 401 && { 'WWW-Authenticate': 'Bearer realm="blobfarm"' }),
    ...(status === 503 && { 'Retry-After': '1' }),
  };
}

/** Once the headers are out, all that can be done is to cut the body short of its Content-Length. */
export function sendRefusal(
  request: IncomingMessage,
  response: ServerResponse,
  status: number,
  contentType: string,
  body: string,
): void {
  if (response.headersSent || response.destroyed) {
    response.destroy();
    return;
  }
  const { 'content-length': length, 'transfer-encoding': coding } = request.headers;
  const isArriving = !request.complete && (coding !== undefined || Number(length) > 0);
  response.writeHead(status, {
    ...refusalHeaders(status, contentType, body),
    ...(isArriving && { Connection: 'close' }),
  });
  if (!isArriving) {
    response.end(body);
    request.resume();
    return;
  }
  response.write(body);
  const timer = setTimeout(() => response.end(), LINGER);
  finished(discardBody(request), () => {
    clearTimeout(timer);
    response.end();
  });
}

export function methodNotAllowed(
  request: IncomingMessage,
  response: ServerResponse,
  allowed: string,
): BlobfarmError {
  response.setHeader('Allow', allowed);
  return new BlobfarmError(
    'method-not-allowed',
    `${request.method ?? ''} is not allowed here; use ${allowed}.`,
  );
}
