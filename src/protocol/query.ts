// Query strings as they really arrive: through templates, mail programs and clients older than UTF-8.
import { decodeBytes } from '../blob/text.js';

/** A template that escapes an address once too often writes `&amp;`, and a later step may encode that semicolon. */
const SEPARATOR = /&(?:amp(?:;|%3B))*/i;

/** What JavaScript's `escape` and early ASP.NET write for a character, or else a stretch of bytes. */
const ESCAPES = /%u([0-9a-f]{4})|(?:(?!%u[0-9a-f]{4})[\0-\xff])+/gi;

/** The names and values of a URL's query, in their order. */
export function pairsOf(url: string): [name: string, value: string][] {
  const start = url.indexOf('?');
  const pairs = start < 0 ? [] : url.slice(start + 1).split(SEPARATOR);
  return pairs.filter(Boolean).map((pair) => {
    const [name = '', value = ''] = pair.split(/=(.*)/s);
    return [decoded(name), decoded(value)];
  });
}

/** Bytes that are not escaped count too: node:http gives each as one character. */
function decoded(text: string): string {
  if (!/[%+\x80-\xff]/.test(text)) return text;
  const bytesOf = (stretch: string): Buffer =>
    Buffer.from(
      stretch.replace(/%([0-9a-f]{2})/gi, (_, hex: string) => characterOf(hex)),
      'latin1',
    );
  return text
    .replaceAll('+', ' ')
    .replace(ESCAPES, (stretch, hex?: string) => (hex ? characterOf(hex) : decodeBytes(bytesOf(stretch))))
    .toWellFormed();
}

function characterOf(hex: string): string {
  return String.fromCharCode(Number.parseInt(hex, 16));
}

/** A parameter after a second `?`, after JSON's escape for `&`, or in a query that was encoded whole. */
const MISPLACED = /(?:\?|%3F|%26(?:amp(?:;|%3B))*|(?:\\|%5C)u0026)([a-z]+)(?:=|%3D)/gi;

/** What a sentence puts after a link, and a mail program takes for part of it. */
const PUNCTUATION = /(?:[.,;:!)\]>'"]|%(?:20|0A|0D|22|27|3E|5D))$/i;
const MOST_PUNCTUATION = 8;

/**
 * Undoes what templates and mail do to a download's address. `plain` names, in lower case, the parameters whose values
 * never hold such characters. Any other may be a whole address, with a query of its own.
 */
export function mendLink(url: string, plain: readonly string[]): string {
  const start = url.indexOf('?') + 1;
  if (start === 0) return url;
  const mend = (pair: string): string =>
    plain.includes(pair.replace(/=.*/s, '').toLowerCase()) ? pair.replace(MISPLACED, '&$1=') : pair;
  let query = url.slice(start).split(SEPARATOR).map(mend).join('&');
  // A FileGuid may stand in parentheses.
  for (let count = 0; count < MOST_PUNCTUATION && !/=\([^&)]*\)$/.test(query); count++)
    query = query.replace(PUNCTUATION, '');
  return url.slice(0, start) + query;
}
