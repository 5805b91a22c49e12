import { maxHeaderSize, type IncomingHttpHeaders } from 'node:http';

/** A strict subset of RFC 9112: one whole HTTP/1.1 GET or HEAD, in ASCII, and not a byte more. */
const SIMPLE_REQUEST = /^(GET|HEAD) (\/[!-~]*) HTTP\/1\.1\r\n(?:[\w-]+:[\t -~]*\r\n)+\r\n$/;

/** The headers that a download depends on, and those that say what becomes of the connection. */
const READ = [
  ...['host', 'connection', 'accept', 'origin', 'authorization', 'cookie', 'range', 'if-range'],
  ...['if-match', 'if-none-match', 'if-modified-since', 'if-unmodified-since'],
];

/** With any of these, where the request ends is no longer plain to see. */
const NOT_SIMPLE = ['content-length', 'transfer-encoding', 'expect', 'upgrade'];

/** Names are matched where they stand: cutting out, lowering and hashing each would cost more than the rest. */
const BY_LENGTH: string[][] = [];
for (const name of [...READ, ...NOT_SIMPLE]) (BY_LENGTH[name.length] ??= []).push(name);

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
    const name = BY_LENGTH[colon - start]?.find((candidate) => standsAt(text, start, candidate));
    if (name !== undefined) {
      if (headers[name] !== undefined || NOT_SIMPLE.includes(name)) return undefined;
      headers[name] = text.slice(colon + 1, end).trim();
    }
    start = end;
  }

  const connection = headers.connection?.toLowerCase() ?? 'keep-alive';
  if (headers.host === undefined || (connection !== 'keep-alive' && connection !== 'close')) return undefined;
  return { method: match[1], url: match[2], headers, keepAlive: connection === 'keep-alive' };
}

/** In any case. Setting this bit lowers a letter, and turns no other character of a name into a letter or hyphen. */
function standsAt(text: string, start: number, name: string): boolean {
  for (let index = 0; index < name.length; index++) {
    if ((text.charCodeAt(start + index) | 0x20) !== name.charCodeAt(index)) return false;
  }
  return true;
}
