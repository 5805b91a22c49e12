import { maxHeaderSize, type IncomingHttpHeaders } from 'node:http';

/** A strict subset of RFC 9112: one whole HTTP/1.1 GET or HEAD, in ASCII, and not a byte more. */
const SIMPLE_REQUEST = /^(?:GET|HEAD) \/[!-~]* HTTP\/1\.1\r\n(?:[\w-]+:[\t -~]*\r\n)+\r\n$/;

/** The headers that a download depends on, and those that say what becomes of the connection. */
const READ = [
  ...['host', 'connection', 'accept', 'origin', 'authorization', 'cookie', 'range', 'if-range'],
  ...['if-match', 'if-none-match', 'if-modified-since', 'if-unmodified-since', 'x-forwarded-for'],
];

/** It is for the access log, and each proxy on the way may add one. */
const REPEATABLE = READ.indexOf('x-forwarded-for');

/** With any of these, where the request ends is no longer plain to see. */
const NOT_SIMPLE = ['content-length', 'transfer-encoding', 'expect', 'upgrade'];

/** Names are matched where they stand: cutting out, lowering and hashing each would cost more than the rest. */
const BY_LENGTH: { readonly name: string; readonly slot: number }[][] = [];
for (const name of [...READ, ...NOT_SIMPLE])
  (BY_LENGTH[name.length] ??= []).push({ name, slot: READ.indexOf(name) });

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
export function parseSimpleRequest(bytes: Buffer, length = bytes.length): SimpleRequest | undefined {
  if (length > maxHeaderSize) return undefined;
  const text = bytes.toString('latin1', 0, length);
  if (!SIMPLE_REQUEST.test(text)) return undefined;
  const method = text.startsWith('G') ? 'GET' : 'HEAD';
  const lineEnd = text.indexOf('\n') + 1;

  const values = new Array<string | undefined>(READ.length);
  for (let start = lineEnd; start < length - '\r\n'.length;) {
    const colon = text.indexOf(':', start);
    const end = text.indexOf('\r', colon);
    const slot = slotAt(text, start, colon);
    if (slot !== undefined) {
      const earlier = slot < 0 ? undefined : values[slot];
      if (slot < 0 || (earlier !== undefined && slot !== REPEATABLE)) return undefined;
      const value = trimmed(text, colon + 1, end);
      values[slot] = earlier === undefined ? value : `${earlier}, ${value}`;
    }
    start = end + '\r\n'.length;
  }

  const headers = headersOf(values);
  const connection = headers.connection?.toLowerCase() ?? 'keep-alive';
  if (headers.host === undefined || (connection !== 'keep-alive' && connection !== 'close')) return undefined;
  const url = text.slice(method.length + 1, lineEnd - ' HTTP/1.1\r\n'.length);
  return { method, url, headers, keepAlive: connection === 'keep-alive' };
}

/** In the order of READ. One literal gives every request the same shape, which keeps the code that reads it fast. */
function headersOf(values: readonly (string | undefined)[]): IncomingHttpHeaders {
  return {
    host: values[0],
    connection: values[1],
    accept: values[2],
    origin: values[3],
    authorization: values[4],
    cookie: values[5],
    range: values[6],
    'if-range': values[7],
    'if-match': values[8],
    'if-none-match': values[9],
    'if-modified-since': values[10],
    'if-unmodified-since': values[11],
    'x-forwarded-for': values[12],
  };
}

/** The name's place in READ, -1 for one of NOT_SIMPLE, and undefined for any other. */
function slotAt(text: string, start: number, end: number): number | undefined {
  const candidates = BY_LENGTH[end - start];
  if (candidates) for (const { name, slot } of candidates) if (standsAt(text, start, name)) return slot;
  return undefined;
}

function trimmed(text: string, start: number, end: number): string {
  while (start < end && text.charCodeAt(start) <= 0x20) start++;
  while (end > start && text.charCodeAt(end - 1) <= 0x20) end--;
  return text.slice(start, end);
}

/** In any case. Setting this bit lowers a letter, and turns no other character of a name into a letter or hyphen. */
function standsAt(text: string, start: number, name: string): boolean {
  for (let index = 0; index < name.length; index++) {
    if ((text.charCodeAt(start + index) | 0x20) !== name.charCodeAt(index)) return false;
  }
  return true;
}
