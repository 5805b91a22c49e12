import { expect, it } from 'vitest';
import { HALF_LIFE, Popularity } from '../../../src/cache/memory/popularity.js';

/** As SQL Server's NEWSEQUENTIALID makes them: all alike but for a few digits. */
const guid = (number) => `${number.toString(16).padStart(8, '0')}-433e-f011-8c4d-00155d000a01`;

function count(popularity, fileGuid, times) {
  for (let time = 0; time < times; time++) popularity.count(fileGuid);
}

it('tells nearly all of ten thousand sequential FileGuids apart', () => {
  const popularity = new Popularity();
  const fileGuids = Array.from({ length: 10_000 }, (_, number) => guid(number));
  for (const fileGuid of fileGuids) popularity.count(fileGuid);
  expect(fileGuids.filter((fileGuid) => popularity.of(fileGuid) === 1).length).toBeGreaterThan(9500);
});

it('does not wrap around for a file that is asked for without end', () => {
  const popularity = new Popularity();
  count(popularity, guid(1), 2 ** 16);
  expect(popularity.of(guid(1))).toBe(2 ** 16 - 1);
});

it('lets a file fade once others are asked for instead', () => {
  const popularity = new Popularity();
  count(popularity, guid(1), 100);
  count(popularity, guid(2), 2 * HALF_LIFE);
  expect(popularity.of(guid(1))).toBe(25);
});
