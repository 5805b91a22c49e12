import fc from 'fast-check';
import { expect, test } from 'vitest';
import { exportedName, safeName } from '../../src/cli/transfer/safe-name.ts';

const RUNS = { seed: 1, numRuns: 500 };
const GUID = '3f2504e0-4f89-41d3-9a0c-0305e82c3301';

const troublesome = fc.constantFrom(
  '.',
  '..',
  '/',
  '\\',
  ' ',
  ':',
  '-',
  'con',
  'NUL',
  '.txt',
  '\0',
  '\ud800',
  '한'.repeat(40),
  'a'.repeat(120),
);
const names = fc
  .array(fc.oneof(troublesome, fc.string({ unit: 'binary', maxLength: 3 })))
  .map((parts) => parts.join(''));

test.each([
  ["résumé 日本語 (1)'s.pdf", "résumé 日本語 (1)'s.pdf"],
  ['notes.tar.gz', 'notes.tar.gz'],
  ['what? a:b.txt', 'what_ a_b.txt'],
  ['con.tar.gz', '_con.tar.gz'],
  ['console.txt', 'console.txt'],
  ['gpj.\u202eexe', 'gpj._exe'],
  [`${'é'.repeat(251)}.jpg`, `${'é'.repeat(83)}.jpg`],
])('%s is saved as %s', (name, saved) => expect(safeName(name)).toBe(saved));

test('an exported name keeps its extension, after the FileGuid', () => {
  expect(exportedName('photo.jpg', GUID)).toBe(`photo_${GUID}.jpg`);
});

test('any name becomes one segment that Linux, macOS and Windows all take', () => {
  const isPortable = (name) => {
    for (const safe of [safeName(name), exportedName(name, GUID)]) {
      expect(safe).toMatch(/^[^<>:"/\\|?*\p{Cc}\p{Cs}]+$/u);
      expect(safe).not.toMatch(/^[.-]|[. ]$|^(con|nul) *(\.|$)/i);
      for (const form of [safe, safe.normalize('NFD')])
        expect(Buffer.byteLength(form)).toBeLessThanOrEqual(255);
    }
  };
  fc.assert(fc.property(names, isPortable), RUNS);
});

test("two files never share an exported name, even when each is named after the other's", () => {
  const fold = (name) => name.normalize('NFKD').toLowerCase();
  const differ = (name, other) => {
    expect(fold(exportedName(name, GUID))).not.toBe(fold(exportedName(name, other)));
    expect(fold(exportedName(exportedName(name, other), GUID))).not.toBe(
      fold(exportedName(exportedName(name, GUID), other)),
    );
  };
  fc.assert(fc.property(names, fc.uuid(), differ), RUNS);
});
