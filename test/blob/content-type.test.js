import { validateHeaderValue } from 'node:http';
import { MIMEType } from 'node:util';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import {
  isContentType,
  matchesTypePattern,
  mediaTypeOf,
  parseContentType,
  parseTypePattern,
} from '../../src/blob/content-type.js';
import { SEEDED } from './seeded.js';

const tokens = fc.stringMatching(/^[A-Za-z0-9][A-Za-z0-9.+_-]{0,12}$/);
const parameters = fc.array(
  fc.tuple(tokens, fc.oneof(tokens, fc.constant('"a b;c"'))).map(([name, value]) => `; ${name}=${value}`),
  { maxLength: 3 },
);

it('keeps a well-formed type as it was written, and matches it by its own patterns alone', () => {
  const property = fc.property(tokens, tokens, parameters, (type, subtype, rest) => {
    const text = `${type}/${subtype}${rest.join('')}`;
    expect(parseContentType(` ${text} `)).toBe(text);
    const matches = (pattern) => matchesTypePattern(text, parseTypePattern('type', pattern));
    expect([`${type}/${subtype}`, `${type.toUpperCase()}/*`, '*/*'].map(matches)).toEqual([true, true, true]);
    expect([`${type}/${subtype}x`, `${type}x/*`].map(matches)).toEqual([false, false]);
  });
  fc.assert(property, SEEDED);
});

it('accepts only what is safe in a header, and means the same type to a browser', () => {
  const pieces = fc.constantFrom(';', ' ', 'a=b', 'a="', '"', ',', 'text/html', '\r\n', '\\', 'é', 'x');
  let accepted = 0;
  const property = fc.property(fc.string({ unit: pieces, maxLength: 5 }), (tail) => {
    const text = `image/png${tail}`;
    if (!isContentType(text)) return;
    accepted++;
    validateHeaderValue('Content-Type', text);
    expect(text).not.toContain(',');
    expect(new MIMEType(text).essence).toBe(mediaTypeOf(text));
  });
  fc.assert(property, { ...SEEDED, numRuns: 3000 });
  expect(accepted).toBeGreaterThan(100);
});

it.for([
  '',
  'png',
  'image/',
  'image/png, text/html',
  'image/png; a="x,text/html"',
  'image/png\r\nSet-Cookie: a=b',
  `a/${'b'.repeat(254)}`,
  `a/b${'; '.repeat(120)}"`,
])('refuses case %#', (text) => {
  expect(() => parseContentType(text)).toThrow(/is not a media type/);
});
