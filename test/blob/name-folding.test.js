import fc from 'fast-check';
import { expect, it } from 'vitest';
import { charactersFoldingTo, foldName } from '../../src/blob/name-folding.js';
import { nameKeyOf } from '../../src/store/managed/name-keys.js';

const byBytes = (one, other) => Buffer.compare(Buffer.from(nameKeyOf(one)), Buffer.from(nameKeyOf(other)));

it('keeps the marks that make another letter', () => {
  expect(['がき', 'कि', '한글'.normalize('NFD')].map(foldName)).toEqual(['がき', 'कि', '한글']);
});

it('knows every character that folds to a letter, a space or a dash', () => {
  const all = Array.from({ length: 0x10000 - 0x20 }, (_, code) => String.fromCharCode(code + 0x20));
  const folded = all.map(foldName);
  for (const text of ['a', 'e', 'ss', 'и', ' ', '-', '1']) {
    const expected = all.filter((character, at) => folded[at] === text && character !== text);
    expect([...charactersFoldingTo(text)]).toEqual(expected);
  }
});

it('sorts by the value of every number', () => {
  const name = ([first, second], zeros = '') => `v${zeros}${first}.${second} é.txt`;
  const pair = fc.tuple(fc.nat(120), fc.maxSafeNat());
  const property = fc.property(pair, pair, fc.constantFrom('', '00'), (one, other, zeros) => {
    const order = Math.sign(one[0] - other[0] || one[1] - other[1]);
    return order === 0 || byBytes(name(one, zeros), name(other)) === order;
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

it('makes a key that fits its column, and that holds a text just if the folded name does', () => {
  const unit = fc.constantFrom(...'aAkK01 .éß😀');
  const property = fc.property(
    fc.string({ unit, maxLength: 127, size: 'max' }),
    fc.string({ unit, minLength: 1, maxLength: 3 }),
    (name, text) => {
      const key = nameKeyOf(name);
      expect(key.includes(foldName(text))).toBe(foldName(name).includes(foldName(text)));
      expect(key.length <= 400 && key.isWellFormed()).toBe(true);
    },
  );
  fc.assert(property, { seed: 2, numRuns: 2000 });
  expect(nameKeyOf('1ß'.repeat(127))).toHaveLength(400);
});
