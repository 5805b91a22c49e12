import fc from 'fast-check';
import { expect, it } from 'vitest';
import { decodeText, provesUtf8 } from '../../src/blob/text.js';

it.each([
  ['UTF-8 with its mark', Buffer.from('\ufeffa “€é”')],
  ['UTF-16 with its mark', Buffer.from('\ufeffa “€é”', 'utf16le')],
  ['UTF-16, big end first and without a mark', Buffer.from('a “€é”', 'utf16le').swap16()],
  ['Windows-1252', Buffer.from('61209380e994', 'hex')],
])('reads %s', (_, bytes) => {
  expect(decodeText(bytes)).toBe('a “€é”');
});

it('proves UTF-8 wherever the pieces are cut, and where the last is cut short', async () => {
  const property = fc.asyncProperty(fc.string({ unit: 'binary' }), fc.nat(40), async (text, cut) => {
    const bytes = Buffer.from(`é${text}日`).subarray(0, -1);
    expect(await provesUtf8([bytes.subarray(0, cut), bytes.subarray(cut)])).toBe(true);
    expect(await provesUtf8([Buffer.from(text), Buffer.from('é ', 'latin1')])).toBe(false);
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});
