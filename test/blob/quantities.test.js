import fc from 'fast-check';
import { expect, it } from 'vitest';
import { formatSize, parseDuration, parseSize } from '../../src/blob/quantities.js';
import { SEEDED } from './seeded.js';

const SIZES = {
  '': 1,
  B: 1,
  bytes: 1,
  k: 2 ** 10,
  KiB: 2 ** 10,
  MB: 2 ** 20,
  GB: 2 ** 30,
  GiB: 2 ** 30,
  TB: 2 ** 40,
};
const DURATIONS = {
  ms: 1,
  s: 1e3,
  secs: 1e3,
  m: 6e4,
  minutes: 6e4,
  h: 36e5,
  hour: 36e5,
  d: 864e5,
  w: 6048e5,
};

it.for([
  ['size', parseSize, SIZES],
  ['duration', parseDuration, DURATIONS],
])('reads a %s in any unit, case and spacing', ([, parse, units]) => {
  const spelled = fc
    .constantFrom(...Object.entries(units))
    .chain(([unit, factor]) => fc.tuple(fc.mixedCase(fc.constant(unit)), fc.constant(factor)));
  const property = fc.property(
    fc.nat(8000),
    fc.constantFrom('', ' ', '\t'),
    spelled,
    (quarters, gap, [unit, factor]) => {
      expect(parse(`${gap}${quarters / 4}${gap}${unit}${gap}`)).toBe(Math.round((quarters / 4) * factor));
    },
  );
  fc.assert(property, SEEDED);
});

it('gives a whole number that is not negative, or nothing, for any text', () => {
  const pieces = fc.constantFrom('0', '9', '99999999', '.', '-', 'e', ' ', 'k', 'b', 'm', 's', 'tb', ',');
  const property = fc.property(fc.string({ unit: pieces, maxLength: 5 }), (text) => {
    for (const value of [parseSize(text), parseDuration(text)]) {
      expect(value === undefined || (Number.isSafeInteger(value) && value >= 0)).toBe(true);
    }
  });
  fc.assert(property, SEEDED);
});

it('reads back what it prints, to within the rounding', () => {
  const property = fc.property(fc.nat(1023), fc.nat(40), (amount, shift) => {
    const bytes = amount * 2 ** shift;
    expect(Math.abs(parseSize(formatSize(bytes)) - bytes)).toBeLessThanOrEqual(bytes / 20);
  });
  fc.assert(property, SEEDED);
});

it.for(['', 'MB', '-1MB', '1,5MB', '1e3', '10 parsecs', '99999999TB'])('refuses the size "%s"', (text) => {
  expect(parseSize(text)).toBeUndefined();
});

it('takes no duration without a unit but zero', () => {
  expect([parseDuration('0'), parseDuration('30')]).toEqual([0, undefined]);
});
