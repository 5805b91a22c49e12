import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { formatHttpDate } from '../../src/protocol/http-date.js';
import { checkPreconditions, ifRange } from '../../src/protocol/preconditions.js';
import { lastModifiedAt } from '../../src/protocol/validators.js';

const at = 1_700_000_000;
const current = { etag: '"now"', lastModified: at, dateProof: 'ordered' };

describe.each([
  // dateProof, then for a date one second before, the same, and one after:
  [
    'ordered',
    ['proceed', 'not-modified', 'not-modified'],
    ['failed', 'proceed', 'proceed'],
    [false, true, false],
  ],
  ['exact', ['proceed', 'not-modified', 'proceed'], ['failed', 'proceed', 'proceed'], [false, true, false]],
  ['none', ['proceed', 'proceed', 'proceed'], ['failed', 'failed', 'proceed'], [false, false, false]],
])('a date whose proof is %s', (dateProof, modifiedSince, unmodifiedSince, range) => {
  const file = { ...current, dateProof };
  const dates = [at - 1, at, at + 1].map(formatHttpDate);
  const verdicts = (header) => dates.map((date) => checkPreconditions({ [header]: date }, file));

  it('answers If-Modified-Since', () => expect(verdicts('if-modified-since')).toEqual(modifiedSince));
  it('answers If-Unmodified-Since', () => expect(verdicts('if-unmodified-since')).toEqual(unmodifiedSince));
  it('answers If-Range', () => expect(dates.map((date) => ifRange(date, file))).toEqual(range));
});

it('finds a tag in any list, and a weak one only where weak ones count', () => {
  const other = fc.stringMatching(/^[a-m,*/W ]{0,6}$/).map((text) => `"${text}"`);
  const ours = fc.constantFrom([], ['"now"'], ['W/"now"']);
  const property = fc.property(
    fc.array(other),
    ours,
    fc.array(other),
    fc.constantFrom(',', ', ', ' ,\t'),
    (before, own, after, comma) => {
      const header = [...before, ...own, ...after].join(comma);
      expect(checkPreconditions({ 'if-none-match': header }, current)).toBe(
        own[0] ? 'not-modified' : 'proceed',
      );
      expect(checkPreconditions({ 'if-match': header }, current)).toBe(
        own[0] === '"now"' ? 'proceed' : 'failed',
      );
    },
  );
  fc.assert(property, { seed: 4, numRuns: 500 });
});

it('never sends a Last-Modified from the future, or one that a foreign writer could use again', () => {
  expect(lastModifiedAt(current, at - 30)).toBe(at - 30);
  expect(lastModifiedAt(current, at)).toBe(at);
  expect(lastModifiedAt({ ...current, dateProof: 'exact' }, at)).toBe(at - 1);
  expect(lastModifiedAt({ ...current, dateProof: 'exact' }, at + 2)).toBe(at);
});
