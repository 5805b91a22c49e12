import { matchesTypePattern, mediaTypeOf, parseTypePattern } from '../blob/content-type.js';
import { BlobfarmError } from '../blob/errors.js';
import type { FileGuid } from '../blob/file-guid.js';
import { parseDuration, parseSize, SECOND } from '../blob/quantities.js';
import { deliveryPath } from '../blob/record.js';
import { parseFlag, type Parameters } from '../protocol/parameters.js';
import type { Claim, Keyring, Signed } from './keyring.js';

const DAY_IN_SECONDS = 24 * 60 * 60;
const LONGEST_DOWNLOAD_LINK = 3650 * DAY_IN_SECONDS;
const LONGEST_UPLOAD_LINK = 7 * DAY_IN_SECONDS;
const MAX_CONTENT_TYPES = 50;

/** What the holder of an upload link may do. */
export interface UploadTerms {
  readonly maxSize: number;
  /** Patterns such as `image/*`. None means any type. */
  readonly contentTypes: readonly string[];
  /** Undefined leaves it as it is. */
  readonly private: boolean | undefined;
}

export function parseUploadTerms(given: {
  readonly maxSize?: number | string | undefined;
  readonly contentTypes?: readonly string[] | undefined;
  readonly private?: boolean | undefined;
}): UploadTerms {
  const { contentTypes = [] } = given;
  const maxSize = parseSize(String(given.maxSize));
  if (maxSize === undefined) {
    throw new BlobfarmError(
      'invalid-parameter',
      'maxSize must be a number of bytes, or a size such as "10MB".',
    );
  }
  if (contentTypes.length > MAX_CONTENT_TYPES) {
    throw new BlobfarmError('invalid-parameter', `contentTypes may list at most ${MAX_CONTENT_TYPES} types.`);
  }
  const patterns = contentTypes.map((text) => parseTypePattern('contentTypes', text));
  return { maxSize, contentTypes: patterns, private: given.private };
}

export function downloadLink(
  keyring: Keyring,
  basePath: string,
  fileGuid: FileGuid,
  expiresIn: unknown = 3600,
): string {
  const signed = keyring.sign(['download', fileGuid], parseLifetime(expiresIn, LONGEST_DOWNLOAD_LINK));
  return `${deliveryPath(fileGuid, basePath)}&${new URLSearchParams({ ...signed }).toString()}`;
}

export function uploadLink(
  keyring: Keyring,
  basePath: string,
  fileGuid: FileGuid,
  terms: UploadTerms,
  expiresIn: unknown = 900,
): string {
  const query = new URLSearchParams({ maxSize: String(terms.maxSize) });
  if (terms.contentTypes.length > 0) query.set('contentTypes', terms.contentTypes.join(','));
  if (terms.private !== undefined) query.set('private', terms.private ? '1' : '0');
  const claim = uploadClaim(fileGuid, (name) => query.get(name));
  const signed = keyring.sign(claim, parseLifetime(expiresIn, LONGEST_UPLOAD_LINK));
  return `${basePath}/api/files/${fileGuid}?${query.toString()}&${new URLSearchParams({ ...signed }).toString()}`;
}

/** The terms of an upload link, if it is valid. */
export function readUploadLink(
  keyring: Keyring,
  fileGuid: FileGuid,
  parameters: Parameters,
  signed: Signed,
): UploadTerms {
  const claim = uploadClaim(fileGuid, (name) => parameters.get(name));
  const state = keyring.verify(claim, signed);
  if (state !== 'valid') {
    const fault = state === 'expired' ? 'has expired' : 'was changed, or was not made for this file';
    throw new BlobfarmError('forbidden', `The upload link ${fault}.`);
  }
  // Parsed like any input, because other programs sign links too. An empty value is signed as an absent one
  // is, so it must also mean the same.
  const [, , maxSize, contentTypes, isPrivate] = claim;
  return parseUploadTerms({
    maxSize,
    contentTypes: contentTypes ? contentTypes.split(',') : [],
    private: isPrivate ? parseFlag('private', isPrivate) : undefined,
  });
}

function uploadClaim(fileGuid: FileGuid, get: (name: string) => string | null | undefined): Claim {
  return ['upload', fileGuid, ...['maxSize', 'contentTypes', 'private'].map((name) => get(name) ?? '')];
}

function parseLifetime(expiresIn: unknown, longest: number): number {
  const seconds = typeof expiresIn === 'string' ? (parseDuration(expiresIn) ?? 0) / SECOND : expiresIn;
  if (typeof seconds === 'number' && seconds > 0 && seconds <= longest) return seconds;
  throw new BlobfarmError(
    'invalid-parameter',
    `expiresIn must be a number of seconds or a duration such as "15m", above 0 and up to ${longest} seconds.`,
  );
}

export function requireAllowedType({ contentTypes }: UploadTerms, contentType: string): void {
  if (contentTypes.length === 0 || contentTypes.some((pattern) => matchesTypePattern(contentType, pattern)))
    return;
  throw new BlobfarmError(
    'unsupported-type',
    `This link takes ${contentTypes.join(', ')}; not ${mediaTypeOf(contentType)}.`,
  );
}
