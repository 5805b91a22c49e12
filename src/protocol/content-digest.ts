// The headers in which a client says what its body hashes to.
import { createHash } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { parseDictionary } from 'structured-headers';
import { BlobfarmError } from '../blob/errors.js';

const ALGORITHMS = { md5: 'md5', 'sha-256': 'sha256', 'sha-512': 'sha512' } as const;

interface Digest {
  readonly header: string;
  readonly algorithm: keyof typeof ALGORITHMS;
  readonly value: Buffer;
}

/** The bytes, which fail after the last of them unless they match every digest that the headers give. */
export function verified(bytes: AsyncIterable<Buffer>, headers: IncomingHttpHeaders): AsyncIterable<Buffer> {
  const { 'content-digest': content, 'content-md5': md5, 'repr-digest': whole, digest: legacy } = headers;
  const digests = [
    ...(content === undefined ? [] : parseContentDigest(String(content))),
    ...(md5 ? [parseContentMd5(String(md5))] : []),
    ...(whole ? digestsIn('Repr-Digest', String(whole)) : []),
    ...(legacy ? digestsIn('Digest', String(legacy)) : []),
  ];
  return digests.length > 0 ? verifying(bytes, digests) : bytes;
}

/** RFC 9530. A header with nothing that can be checked is refused, since its sender counts on a check. */
function parseContentDigest(header: string): Digest[] {
  const digests: Digest[] = [];
  try {
    for (const [algorithm, [value]] of parseDictionary(header)) {
      if (algorithm !== 'sha-256' && algorithm !== 'sha-512') continue;
      if (!(value instanceof ArrayBuffer)) throw new TypeError('A digest is a byte sequence.');
      digests.push({ header: 'Content-Digest', algorithm, value: Buffer.from(value) });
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

/** RFC 1864. */
function parseContentMd5(header: string): Digest {
  const value = bytesOf(header);
  if (value.length === 16) return { header: 'Content-MD5', algorithm: 'md5', value };
  throw new BlobfarmError(
    'invalid-parameter',
    "Content-MD5 must be the body's MD5, in base64 or hexadecimal.",
  );
}

/** RFC 3230, and its successor with the colons. Both let a server pass over an algorithm that it lacks. */
function digestsIn(header: string, list: string): Digest[] {
  return [...list.matchAll(/(?:^|,) *(md5|sha-256|sha-512)=:?([\w+/=-]+)/gi)].map(
    ([, name = '', value = '']) => ({
      header,
      algorithm: name.toLowerCase() as Digest['algorithm'],
      value: bytesOf(value),
    }),
  );
}

/** The RFCs ask for base64, but `md5sum` and its like print hexadecimal, and people send what they print. */
function bytesOf(text: string): Buffer {
  return Buffer.from(text, /^([0-9a-f]{32})+$/i.test(text) ? 'hex' : 'base64');
}

async function* verifying(bytes: AsyncIterable<Buffer>, digests: readonly Digest[]): AsyncGenerator<Buffer> {
  const algorithms = new Set(digests.map(({ algorithm }) => algorithm));
  const hashes = new Map([...algorithms].map((algorithm) => [algorithm, createHash(ALGORITHMS[algorithm])]));
  for await (const piece of bytes) {
    for (const hash of hashes.values()) hash.update(piece);
    yield piece;
  }
  for (const [algorithm, hash] of hashes) {
    const actual = hash.digest();
    const wrong = digests.find((digest) => digest.algorithm === algorithm && !actual.equals(digest.value));
    if (!wrong) continue;
    throw new BlobfarmError(
      'digest-mismatch',
      `The body does not match ${wrong.header}: what arrived has ${algorithm}=:${actual.toString('base64')}:.`,
    );
  }
}
