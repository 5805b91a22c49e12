import fc from 'fast-check';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { Keyring } from '../../src/auth/keyring.js';

const CLAIM = ['download', '2a2f36cf-5d8a-41c0-8025-e656635e8d21'];
const keyring = new Keyring(['secret']);

afterEach(() => vi.useRealTimers());

describe('a signature', () => {
  it('follows the published recipe', () => {
    vi.setSystemTime(1_999_999_940_000);
    // From `openssl dgst -sha256 -hmac secret`.
    const signature = '7jh3UvRxibdy9zBqvoGJJauaDGzZs8WPlv_FUggVxZI';
    expect(keyring.sign(CLAIM, 60)).toEqual({ expires: '2000000000', signature });
  });

  it('lasts for its whole lifetime, and not past the second that it names', () => {
    vi.setSystemTime(1_000_000_500);
    const signed = keyring.sign(CLAIM, 60);
    vi.setSystemTime(1_000_060_999);
    expect(keyring.verify(CLAIM, signed)).toBe('valid');
    vi.setSystemTime(1_000_061_000);
    expect(keyring.verify(CLAIM, signed)).toBe('expired');
  });

  it('is refused when its date was signed in milliseconds', () => {
    expect(keyring.verify(CLAIM, keyring.sign(CLAIM, Date.now()))).toBe('forged');
  });

  it('holds for one purpose and one file', () => {
    const signed = keyring.sign(CLAIM, 60);
    for (const claim of [['upload', CLAIM[1]], ['download', CLAIM[1].replace('2a', '3a')], ['session']]) {
      expect(keyring.verify(claim, signed)).toBe('forged');
    }
  });

  it('is spoilt by any change to it or to its date', () => {
    const signed = keyring.sign(CLAIM, 60);
    const edits = [
      fc.constantFrom('expires', 'signature'),
      fc.nat(43),
      fc.nat(2),
      fc.string({ unit: 'binary' }),
    ];
    const property = fc.property(...edits, (field, at, removed, added) => {
      const text = signed[field].slice(0, at) + added + signed[field].slice(at + removed);
      fc.pre(text !== signed[field]);
      expect(keyring.verify(CLAIM, { ...signed, [field]: text })).toBe('forged');
    });
    fc.assert(property, { seed: 5, numRuns: 300 });
  });
});

describe('a keyring of two tokens', () => {
  const rotating = new Keyring(['new', 'secret']);

  it('signs with the first and accepts both', () => {
    expect(rotating.verify(CLAIM, keyring.sign(CLAIM, 60))).toBe('valid');
    expect(new Keyring(['new']).verify(CLAIM, rotating.sign(CLAIM, 60))).toBe('valid');
    expect(keyring.verify(CLAIM, rotating.sign(CLAIM, 60))).toBe('forged');
  });

  it('knows its tokens, and nothing like them', () => {
    const texts = ['new', 'secret', '', 'ne', 'new,secret', 'SECRET'];
    expect(texts.filter((text) => rotating.isToken(text))).toEqual(['new', 'secret']);
  });
});
