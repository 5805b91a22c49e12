import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Byteranges } from '../../src/protocol/byteranges.js';
import { parseRange } from '../../src/protocol/ranges.js';

it.each([
  ['bytes=0-0', [{ start: 0, end: 1 }]],
  ['BYTES=10-19', [{ start: 10, end: 20 }]],
  ['bytes=-500', [{ start: 0, end: 100 }]],
  ['bytes=90-999', [{ start: 90, end: 100 }]],
  ['bytes=0-99999999999999999999999', [{ start: 0, end: 100 }]],
  ['bytes=0-9, 10-19,,5-7', [{ start: 0, end: 20 }]],
  ['bytes=200-300,5-6', [{ start: 5, end: 7 }]],
  ['bytes=100-', 'unsatisfiable'],
  ['bytes=-0', 'unsatisfiable'],
  [
    'bytes=50-51,0-1,52-59',
    [
      { start: 50, end: 60 },
      { start: 0, end: 2 },
    ],
  ],
  ['bytes=5-2', undefined],
  ['bytes=-', undefined],
  ['bytes=', undefined],
  ['bytes=1e1-', undefined],
  ['lines=1-2', undefined],
])('reads %s of 100 bytes as %o', (header, expected) => {
  expect(parseRange(header, 100)).toEqual(expected);
});

it('gives exactly the bytes that a list names, once each', () => {
  const spec = fc.tuple(fc.nat(30), fc.nat(10)).map(([first, more]) => [first, first + more]);
  const property = fc.property(
    fc.array(spec, { minLength: 1, maxLength: 4 }),
    fc.integer({ min: 1, max: 30 }),
    (specs, size) => {
      const named = [...Array(size).keys()].filter((at) =>
        specs.some(([first, last]) => first <= at && at <= last),
      );
      const ranges = parseRange(`bytes=${specs.map((pair) => pair.join('-')).join(',')}`, size);
      if (named.length === 0) return void expect(ranges).toBe('unsatisfiable');
      const given = ranges.flatMap(({ start, end }) => [...Array(end).keys()].slice(start));
      expect(given.sort((one, other) => one - other)).toEqual(named);
      expect(ranges).toHaveLength(named.filter((at) => !named.includes(at - 1)).length);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

it('never gives a range outside the file, whatever the header', () => {
  const header = fc.string({ unit: fc.constantFrom(...'0019--, x') }).map((text) => `bytes=${text}`);
  const property = fc.property(header, fc.nat(50), (text, size) => {
    const ranges = parseRange(text, size);
    return (
      !Array.isArray(ranges) || ranges.every(({ start, end }) => start >= 0 && start < end && end <= size)
    );
  });
  fc.assert(property, { seed: 2, numRuns: 2000 });
});

it('takes 100 ranges, and ignores a header with more', () => {
  const headerOf = (count) => `bytes=${Array.from({ length: count }, (_, at) => `${2 * at}-${2 * at}`)}`;
  expect(parseRange(headerOf(100), 1000)).toHaveLength(100);
  expect(parseRange(headerOf(101), 1000)).toBeUndefined();
});

it('goes on with a body of several ranges from any of its bytes', () => {
  const file = Buffer.from('abcdefghij');
  const body = new Byteranges(parseRange('bytes=7-,0-2', 10), 'text/plain', 10);
  const after = (sent) =>
    body
      .after(sent)
      .map(({ framing, range }) => framing + file.subarray(range.start, range.end))
      .join('');
  expect(after(0)).toMatch(/7-9\/10\r\n\r\nhij\r\n--.*0-2\/10\r\n\r\nabc\r\n--\w+--\r\n$/s);
  expect(after(0)).toHaveLength(body.length);
  for (let sent = 0; sent <= body.length; sent++) expect(after(sent)).toBe(after(0).slice(sent));
});
