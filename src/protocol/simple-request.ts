import { maxHeaderSize, type IncomingHttpHeaders } from 'node:http';

/** A strict subset of RFC 9112: one whole HTTP/1.1 GET or HEAD, in ASCII, and not a byte more. */
const SIMPLE_REQUEST = /^(GET|HEAD) (\/[!-~]*) HTTP\/1\.1\r\n(?:[\w-]+:[\t -~]*\r\n)+\r\n$/;

/** The headers that a download depends on, and those that say what becomes of the connection. */
const READ = new Set([
  ...['host', 'connection', 'accept', 'origin', 'authorization', 'cookie', 'range', 'if-range'],
  ...['if-match', 'if-none-match', 'if-modified-since', 'if-unmodified-since'],
]);

/** With any of these, where the request ends is no longer plain to see. */
const NOT_SIMPLE = new Set(['content-length', 'transfer-encoding', 'expect', 'upgrade']);

export interface SimpleRequest {
  readonly method: string;
  readonly url: string;
  readonly headers: IncomingHttpHeaders;
  readonly keepAlive: boolean;
}

/**
 * Undefined for anything that could be read in two ways, has a body, is incomplete or is merely unusual. That is
 * no refusal: such bytes go, untouched, to Node's own parser.
 */
export function parseSimpleRequest(bytes: Buffer): SimpleRequest | undefined {
  if (bytes.length > maxHeaderSize) return undefined;
  const text = bytes.toString('latin1');
  const match = SIMPLE_REQUEST.exec(text);
  if (!match?.[1] || !match[2]) return undefined;

  const headers: IncomingHttpHeaders = {};
  for (let start = text.indexOf('\n') + 1; start < text.length - '\r\n'.length;) {
    const colon = text.indexOf(':', start);
    const end = text.indexOf('\n', colon) + 1;
    const name = text.slice(start, colon).toLowerCase();
    if (READ.has(name)) {
      if (headers[name] !== undefined) return undefined;
      headers[name] = text.slice(colon + 1, end).trim();
    } else if (NOT_SIMPLE.has(name)) {
      return undefined;
    }
    start = end;
  }

  const connection = headers.connection?.toLowerCase() ?? 'keep-alive';
  if (headers.host === undefined || (connection !== 'keep-alive' && connection !== 'close')) return undefined;
  return { method: match[1], url: match[2], headers, keepAlive: connection === 'keep-alive' };
}
