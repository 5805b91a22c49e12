import type { IncomingMessage, ServerResponse } from 'node:http';
import { addHeaders } from './transport/response-reply.js';

const EXPOSED =
  'Accept-Ranges, Cache-Status, Content-Disposition, Content-Range, ETag, Location, Retry-After';
const ALLOWED = [
  ...['Authorization', 'Cache-Control', 'Content-Type', 'Range', 'X-Requested-With'],
  ...['Content-Digest', 'Content-MD5', 'Digest', 'Repr-Digest'],
  ...['If-Match', 'If-Modified-Since', 'If-None-Match', 'If-Range', 'If-Unmodified-Since'],
  ...['Tus-Resumable', 'Upload-Defer-Length', 'Upload-Length', 'Upload-Metadata', 'Upload-Offset'],
  ...['X-HTTP-Method-Override', 'X-Request-ID'],
].join(', ');

/**
 * The headers that let pages of the named origins read an answer, never with cookies, as names and values in turn.
 * Each list is made once. `alsoVary` is another request header that the answer depends on.
 */
export function corsHeadersFor(
  origins: readonly string[],
  alsoVary?: string,
): (origin: string | undefined) => readonly string[] {
  const isOpen = origins.includes('*');
  // Also without an Origin, or a cache would give this answer to a request that has one.
  const varying = [origins.length > 0 && !isOpen && 'Origin', alsoVary].filter(Boolean).join(', ');
  const refused = varying ? ['Vary', varying] : [];
  const granted = new Map<string | undefined, string[]>(
    origins.map((origin) => [
      origin,
      [...refused, 'Access-Control-Allow-Origin', origin, 'Access-Control-Expose-Headers', EXPOSED],
    ]),
  );
  return (origin) => granted.get(isOpen ? '*' : origin) ?? refused;
}

/** Sets those headers for a request that may be a preflight. True if it was one, and has been answered. */
export function applyCors(
  request: IncomingMessage,
  response: ServerResponse,
  origins: readonly string[],
  methods: string,
): boolean {
  if (origins.length === 0) return false;
  const headers = corsHeadersFor(origins)(request.headers.origin);
  const allowed = headers.includes('Access-Control-Allow-Origin');
  addHeaders(response, headers);
  const method = request.headers['access-control-request-method'];
  if (request.method !== 'OPTIONS' || method === undefined) return false;
  const grant = { 'Access-Control-Allow-Methods': methods, 'Access-Control-Allow-Headers': ALLOWED };
  response.writeHead(204, allowed ? { ...grant, 'Access-Control-Max-Age': 7200 } : {}).end();
  return true;
}
