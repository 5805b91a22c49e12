import { createHash } from 'node:crypto';
import { parseDictionary } from 'structured-headers';
import { BlobfarmError } from '../blob/errors.js';

const ALGORITHMS = { 'sha-256': 'sha256', 'sha-512': 'sha512' } as const;

export interface Digest {
  readonly algorithm: keyof typeof ALGORITHMS;
  readonly value: Buffer;
}

/** RFC 9530. A header with nothing that can be checked is refused, since its sender counts on a check. */
export function parseContentDigest(header: string): Digest[] {
  const digests: Digest[] = [];
  try {
    for (const [algorithm, [value]] of parseDictionary(header)) {
      if (algorithm !== 'sha-256' && algorithm !== 'sha-512') continue;
      if (!(value instanceof ArrayBuffer)) throw new TypeError('A digest is a byte sequence.');
      digests.push({ algorithm, value: Buffer.from(value) });
    }
    if (digests.length > 0) return digests;
  } catch {
    // Whatever is wrong with it, the advice is the same.
  }
  throw new BlobfarmError(
    'invalid-parameter',
    'Content-Digest must be sha-256=:BASE64: or sha-512=:BASE64:.',
  );
}

/** Passes the bytes on, and fails after the last of them if they do not match. */
export async function* verifying(
  bytes: AsyncIterable<Buffer>,
  digests: readonly Digest[],
): AsyncGenerator<Buffer> {
  const checks = digests.map((digest) => ({ ...digest, hash: createHash(ALGORITHMS[digest.algorithm]) }));
  for await (const piece of bytes) {
    for (const { hash } of checks) hash.update(piece);
    yield piece;
  }
  for (const { algorithm, value, hash } of checks) {
    const actual = hash.digest();
    if (actual.equals(value)) continue;
    throw new BlobfarmError(
      'digest-mismatch',
      `The body does not match Content-Digest: what arrived has ${algorithm}=:${actual.toString('base64')}:.`,
    );
  }
}
