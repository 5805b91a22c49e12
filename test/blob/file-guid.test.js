import fc from 'fast-check';
import { expect, it } from 'vitest';
import { parseFileGuid } from '../../src/blob/file-guid.js';
import { SEEDED } from './seeded.js';

const GUID = '3f2504e0-4f89-41d3-9a0c-0305e82c3301';
const guids = fc.bigInt({ min: 1n, max: 2n ** 128n - 1n }).map((number) =>
  number
    .toString(16)
    .padStart(32, '0')
    .replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-'),
);

it('reads any 128 bits in any case, with or without hyphens, brackets and blanks', () => {
  const brackets = fc.constantFrom(['', ''], ['{', '}'], ['(', ')'], [' {', '}\n']);
  const property = fc.property(
    guids,
    fc.boolean(),
    brackets,
    fc.boolean(),
    (guid, bare, [open, close], upper) => {
      const text = open + (bare ? guid.replaceAll('-', '') : guid) + close;
      expect(parseFileGuid(upper ? text.toUpperCase() : text)).toBe(guid);
    },
  );
  fc.assert(property, SEEDED);
});

it('refuses a GUID with any one character dropped, or replaced by one that is no digit', () => {
  const strangers = fc.constantFrom('', 'g', '/', '.', '%', "'", '\0', '٣', 'ａ');
  const property = fc.property(guids, fc.nat(35), strangers, (guid, place, stranger) => {
    expect(() => parseFileGuid(guid.slice(0, place) + stranger + guid.slice(place + 1))).toThrow(
      /is not a GUID/,
    );
  });
  fc.assert(property, SEEDED);
});

it.for([
  [undefined, /missing/],
  ['', /missing/],
  [`{${'0'.repeat(32)}}`, /all zeros/],
  [`{${GUID})`, /not a GUID/],
  [`${GUID}\n${GUID}`, /not a GUID/],
  ['x'.repeat(100_000), /^.{0,200}$/],
])('refuses case %#', ([text, message]) => {
  expect(() => parseFileGuid(text)).toThrow(message);
});
