import fc from 'fast-check';
import { expect, it } from 'vitest';
import { mendLink, pairsOf } from '../../src/protocol/query.js';

it('reads whatever URLSearchParams writes, also once it has been escaped for HTML', () => {
  const text = fc.string({
    unit: fc.oneof(fc.constantFrom(...'%u0e9+&=?;', 'amp;'), fc.string({ unit: 'binary', maxLength: 1 })),
  });
  const property = fc.property(fc.array(fc.tuple(fc.stringMatching(/^[a-z]+$/), text)), (pairs) => {
    const url = `/?${new URLSearchParams(pairs)}`;
    for (const separator of ['&', '&amp;', '&amp;amp;', '&amp%3B'])
      expect(pairsOf(url.replaceAll('&', separator))).toEqual(pairs);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

it('gives well-formed text for any query', () => {
  const query = fc.string({ unit: fc.constantFrom(...'%%uD800e9=&é日', '\ud83d') });
  const property = fc.property(query, (text) =>
    pairsOf(`?${text}`)
      .flat()
      .filter((one) => one.includes('%'))
      .every((one) => one.isWellFormed()),
  );
  fc.assert(property, { seed: 2, numRuns: 1000 });
});

it.each([
  ['Caf%E9+%80.csv', 'Café €.csv'],
  ['Caf%u00e9%20%uD83D%uDE00', 'Café 😀'],
  [Buffer.from('Café 日本').toString('latin1'), 'Café 日本'],
  ['100%', '100%'],
  ['what?a=b', 'what?a=b'],
])('reads %s as %s', (given, name) => {
  expect(pairsOf(`/?name=${given}`)).toEqual([['name', name]]);
});

it.each([
  ['?a=1?w=2', '?a=1&w=2'],
  ['?a=1%26w%3D2%26amp%3Bh%3D3', '?a=1&w=2&h=3'],
  ['?a=1\\u0026w=2', '?a=1&w=2'],
  ['?a=1).%20', '?a=1'],
  ['?a=(1).', '?a=(1)'],
  ['?a=1&from=%2Fsearch%3Fq%3Dcats', '?a=1&from=%2Fsearch%3Fq%3Dcats'],
  ['/a.', '/a.'],
])('mends %s', (url, mended) => {
  expect(mendLink(url, ['a'])).toBe(mended);
});
