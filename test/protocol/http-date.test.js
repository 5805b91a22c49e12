import fc from 'fast-check';
import { expect, it } from 'vitest';
import { formatHttpDate, parseHttpDate } from '../../src/protocol/http-date.js';

it.each(['Sun, 06 Nov 1994 08:49:37 GMT', 'Sunday, 06-Nov-94 08:49:37 GMT', 'Sun Nov  6 08:49:37 1994'])(
  'reads %s',
  (text) => expect(parseHttpDate(text)).toBe(784111777),
);

it.each([
  ...['', '1', 'tag 2024', '2024-01-01T00:00:00Z', '"etag"'],
  ...['Sun, 31 Nov 1994 08:49:37 GMT', 'Sun, 06 anF 1994 08:49:37 GMT', 'Sun, 06 Nov 1994 25:49:37 GMT'],
  'Sun, 06 Nov 1994 08:49:37 GMT, Sun, 06 Nov 1994 08:49:37 GMT',
])('takes %j for no date', (text) => expect(parseHttpDate(text)).toBeUndefined());

it('reads back every date that it writes', () => {
  const second = fc.integer({ min: Date.UTC(1753, 0) / 1000, max: Date.UTC(9999, 0) / 1000 });
  fc.assert(
    fc.property(second, (value) => parseHttpDate(formatHttpDate(value)) === value),
    { seed: 3, numRuns: 1000 },
  );
});
