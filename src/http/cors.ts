import type { IncomingMessage, ServerResponse } from 'node:http';

const EXPOSED =
  'Accept-Ranges, Cache-Status, Content-Disposition, Content-Range, ETag, Location, Retry-After';
const ALLOWED = [
  ...['Authorization', 'Cache-Control', 'Content-Digest', 'Content-Type', 'Range', 'X-Requested-With'],
  ...['If-Match', 'If-Modified-Since', 'If-None-Match', 'If-Range', 'If-Unmodified-Since'],
].join(', ');

/** Lets pages of the named origins read the answer, never with cookies. True if this answered a preflight. */
export function applyCors(
  request: IncomingMessage,
  response: ServerResponse,
  origins: readonly string[],
  methods: string,
): boolean {
  if (origins.length === 0) return false;
  const { origin = '', 'access-control-request-method': method } = request.headers;
  const allowed = origins.includes('*') ? '*' : origins.find((candidate) => candidate === origin);
  // Also without an Origin, or a cache would give this answer to a request that has one.
  if (allowed !== '*') response.appendHeader('Vary', 'Origin');
  if (allowed) {
    response.setHeader('Access-Control-Allow-Origin', allowed);
    response.setHeader('Access-Control-Expose-Headers', EXPOSED);
  }
  if (request.method !== 'OPTIONS' || method === undefined) return false;
  const grant = { 'Access-Control-Allow-Methods': methods, 'Access-Control-Allow-Headers': ALLOWED };
  response.writeHead(204, allowed ? { ...grant, 'Access-Control-Max-Age': 7200 } : {}).end();
  return true;
}
