import { allowedTypeOf, mediaTypeOf, parseTypePatterns } from '../blob/content-type.js';
import { BlobfarmError } from '../blob/errors.js';
import { encodePath, keyOfLocation, type FileRef, type Location } from '../blob/location.js';
import type { FileDetails, FileVersion } from '../blob/model.js';
import { parseSeconds, parseSize } from '../blob/quantities.js';
import { deliveryPath, withQuery } from '../blob/record.js';
import type { VariantRequest } from '../images/variant-request.js';
import { parseFlag, type Parameters } from '../protocol/parameters.js';
import type { Claim, Keyring, Signed } from './keyring.js';

const DAY_IN_SECONDS = 24 * 60 * 60;
export const TEN_YEARS = 3650 * DAY_IN_SECONDS;
const LONGEST_UPLOAD_LINK = 7 * DAY_IN_SECONDS;

/** Those of an upload link. */
export const LINK_PARAMETERS = [
  'maxSize',
  'contentTypes',
  'private',
  'wasPrivate',
  'expires',
  'signature',
  'keyId',
];

/** What the holder of an upload link may do. */
export interface UploadTerms {
  readonly maxSize: number;
  /** Patterns such as `image/*`. None means any type. */
  readonly contentTypes: readonly string[];
  /** Undefined leaves it as it is. */
  readonly private: boolean | undefined;
  /** The file has been private, so if it is gone it comes back private. This can only hide, and is not signed. */
  readonly wasPrivate?: boolean | undefined;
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
  return { maxSize, contentTypes: parseTypePatterns(contentTypes), private: given.private };
}

/** With a variant, the link opens that and nothing else. One for a path opens whichever file is there. */
export function downloadLink(
  keyring: Keyring,
  basePath: string,
  ref: FileRef,
  expiresIn: unknown = 3600,
  variant?: VariantRequest,
): string {
  const signed = new URLSearchParams({
    ...keyring.sign(downloadClaim(ref, variant), parseLifetime(expiresIn, TEN_YEARS)),
  });
  return withQuery(deliveryPath(ref, basePath), variant?.query, signed.toString());
}

export function isDownloadLink(
  keyring: Keyring,
  signed: Signed,
  file: Pick<FileVersion, 'fileGuid' | 'bucket' | 'path'>,
  variant: VariantRequest | undefined,
): boolean {
  const isFor = (ref: FileRef, only: VariantRequest | undefined): boolean =>
    keyring.verify(downloadClaim(ref, only), signed) === 'valid';
  // Trying the wrong kinds would cost an HMAC each with every hit.
  const known = keyring.claimOf(signed)?.[0];
  if (known)
    return isFor(
      known.endsWith('-path') ? file : file.fileGuid,
      known.startsWith('variant') ? variant : undefined,
    );
  return [file.fileGuid, file].some(
    (ref) => isFor(ref, undefined) || (variant !== undefined && isFor(ref, variant)),
  );
}

function downloadClaim(ref: FileRef, variant: VariantRequest | undefined): Claim {
  if (typeof ref === 'string') return variant ? ['variant', ref, variant.query] : ['download', ref];
  return variant ? ['variant-path', termOf(ref), variant.query] : ['download-path', termOf(ref)];
}

/** A path may hold a line feed, which must not pass for the end of a term. */
function termOf(location: Location): string {
  return keyOfLocation(location).replace(/[%\n]/g, encodeURIComponent);
}

export function uploadLink(
  keyring: Keyring,
  basePath: string,
  target: FileRef,
  terms: UploadTerms,
  expiresIn: unknown = 900,
): string {
  const query = new URLSearchParams({ maxSize: String(terms.maxSize) });
  if (terms.contentTypes.length > 0) query.set('contentTypes', terms.contentTypes.join(','));
  if (terms.private !== undefined) query.set('private', terms.private ? '1' : '0');
  else if (terms.wasPrivate) query.set('wasPrivate', '1');
  const claim = uploadClaim(target, (name) => query.get(name));
  const signed = keyring.sign(claim, parseLifetime(expiresIn, LONGEST_UPLOAD_LINK));
  const route =
    typeof target === 'string'
      ? `files/${target}`
      : `buckets/${target.bucket}/files/${encodePath(target.path)}`;
  return `${basePath}/api/${route}?${query.toString()}&${new URLSearchParams({ ...signed }).toString()}`;
}

/** The terms of an upload link, if it is valid. An upload that it began in time may outlast it. */
export function readUploadLink(
  keyring: Keyring | undefined,
  target: FileRef,
  parameters: Parameters,
  signed: Signed,
  hasBegun = false,
): UploadTerms {
  const claim = uploadClaim(target, (name) => parameters.get(name));
  const state = keyring?.verify(claim, signed);
  if (state !== 'valid' && !(hasBegun && state === 'expired')) {
    const fault =
      state === 'expired'
        ? 'has expired'
        : 'was changed, was not made for this file, or was signed by a key that has ended';
    throw new BlobfarmError('forbidden', `The upload link ${fault}.`);
  }
  // Parsed like any input, because other programs sign links too. An empty value is signed as an absent one
  // is, so it must also mean the same.
  const [, , maxSize, contentTypes, isPrivate] = claim;
  const terms = parseUploadTerms({
    maxSize,
    contentTypes: contentTypes ? contentTypes.split(',') : [],
    private: isPrivate ? parseFlag('private', isPrivate) : undefined,
  });
  return parameters.get('wasPrivate') === '1' ? { ...terms, wasPrivate: true } : terms;
}

function uploadClaim(target: FileRef, get: (name: string) => string | null | undefined): Claim {
  const terms = ['maxSize', 'contentTypes', 'private'].map((name) => get(name) ?? '');
  return typeof target === 'string'
    ? ['upload', target, ...terms]
    : ['upload-path', termOf(target), ...terms];
}

export function parseLifetime(expiresIn: unknown, longest: number): number {
  const seconds = typeof expiresIn === 'string' ? parseSeconds(expiresIn) : expiresIn;
  if (typeof seconds === 'number' && seconds > 0 && seconds <= longest) return seconds;
  throw new BlobfarmError(
    'invalid-parameter',
    `expiresIn must be a number of seconds or a duration such as "15m", above 0 and up to ${longest} seconds.`,
  );
}

/** Gives the type to store. */
export function requireAllowedType(
  { contentTypes }: UploadTerms,
  file: Pick<FileDetails, 'name' | 'contentType'>,
): string {
  const allowed = allowedTypeOf(contentTypes, file);
  if (allowed) return allowed;
  throw new BlobfarmError(
    'unsupported-type',
    `This link takes ${contentTypes.join(', ')}; not ${mediaTypeOf(file.contentType)}.`,
  );
}
