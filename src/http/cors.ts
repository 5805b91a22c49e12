import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import type { Reply } from './transport/reply.js';

const EXPOSED =
  'Accept-Ranges, Cache-Status, Content-Disposition, Content-Range, ETag, Location, Retry-After';
const ALLOWED = [
  ...['Authorization', 'Cache-Control', 'Content-Digest', 'Content-Type', 'Range', 'X-Requested-With'],
  ...['If-Match', 'If-Modified-Since', 'If-None-Match', 'If-Range', 'If-Unmodified-Since'],
].join(', ');

/** Lets pages of the named origins read the answer, never with cookies. True if this request's page may. */
export function allowOrigin(
  headers: IncomingHttpHeaders,
  reply: Pick<Reply, 'setHeader' | 'appendHeader'>,
  origins: readonly string[],
): boolean {
  if (origins.length === 0) return false;
  const allowed = origins.includes('*') ? '*' : origins.find((candidate) => candidate === headers.origin);
  // Also without an Origin, or a cache would give this answer to a request that has one.
  if (allowed !== '*') reply.appendHeader('Vary', 'Origin');
  if (!allowed) return false;
  reply.setHeader('Access-Control-Allow-Origin', allowed);
  reply.setHeader('Access-Control-Expose-Headers', EXPOSED);
  return true;
}

/** As `allowOrigin`, for a request that may be a preflight. True if it was one, and has been answered. */
export function applyCors(
  request: IncomingMessage,
  response: ServerResponse,
  origins: readonly string[],
  methods: string,
): boolean {
  if (origins.length === 0) return false;
  const allowed = allowOrigin(request.headers, response, origins);
  const method = request.headers['access-control-request-method'];
  if (request.method !== 'OPTIONS' || method === undefined) return false;
  const grant = { 'Access-Control-Allow-Methods': methods, 'Access-Control-Allow-Headers': ALLOWED };
  response.writeHead(204, allowed ? { ...grant, 'Access-Control-Max-Age': 7200 } : {}).end();
  return true;
}
