import fc from 'fast-check';
import { expect, it } from 'vitest';
import { parseRange } from '../../src/protocol/ranges.js';

it.each([
  ['bytes=0-0', { start: 0, end: 1 }],
  ['BYTES=10-19', { start: 10, end: 20 }],
  ['bytes=-500', { start: 0, end: 100 }],
  ['bytes=90-999', { start: 90, end: 100 }],
  ['bytes=0-99999999999999999999999', { start: 0, end: 100 }],
  ['bytes=0-9, 10-19,,5-7', { start: 0, end: 20 }],
  ['bytes=200-300,5-6', { start: 5, end: 7 }],
  ['bytes=100-', 'unsatisfiable'],
  ['bytes=-0', 'unsatisfiable'],
  ['bytes=0-1,50-51', undefined],
  ['bytes=5-2', undefined],
  ['bytes=-', undefined],
  ['bytes=', undefined],
  ['bytes=1e1-', undefined],
  ['lines=1-2', undefined],
])('reads %s of 100 bytes as %o', (header, expected) => {
  expect(parseRange(header, 100)).toEqual(expected);
});

it('gives exactly the bytes that a list names, when they are in one piece', () => {
  const spec = fc.tuple(fc.nat(30), fc.nat(10)).map(([first, more]) => [first, first + more]);
  const property = fc.property(
    fc.array(spec, { minLength: 1, maxLength: 4 }),
    fc.integer({ min: 1, max: 30 }),
    (specs, size) => {
      const named = [...Array(size).keys()].filter((at) =>
        specs.some(([first, last]) => first <= at && at <= last),
      );
      const whole = { start: named[0], end: named.at(-1) + 1 };
      const expected =
        named.length === 0 ? 'unsatisfiable' : whole.end - whole.start === named.length ? whole : undefined;
      expect(parseRange(`bytes=${specs.map((pair) => pair.join('-')).join(',')}`, size)).toEqual(expected);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

it('never gives a range outside the file, whatever the header', () => {
  const header = fc.string({ unit: fc.constantFrom(...'0019--, x') }).map((text) => `bytes=${text}`);
  const property = fc.property(header, fc.nat(50), (text, size) => {
    const range = parseRange(text, size);
    return typeof range !== 'object' || (range.start >= 0 && range.start < range.end && range.end <= size);
  });
  fc.assert(property, { seed: 2, numRuns: 2000 });
});
