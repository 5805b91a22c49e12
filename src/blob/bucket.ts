import { allowedTypeOf, mediaTypeOf, parseTypePatterns } from './content-type.js';
import { BlobfarmError, quoted } from './errors.js';
import type { Fields } from './fields.js';
import type { FileDetails } from './model.js';
import { formatSize, parseSeconds, parseSize, SECOND } from './quantities.js';

export interface BucketSettings {
  /** What a file becomes when it enters the bucket, unless it is told otherwise. */
  private: boolean;
  /** Both in bytes; null for no limit. The quota counts current versions, and a copy as much as its original. */
  maxFileSize: number | null;
  quota: number | null;
  /** Patterns such as `image/*`. None means any type. */
  contentTypes: string[];
  /** In seconds; null for the nodes' `--keep-history`. */
  keepHistory: number | null;
}

/** A bucket as the API and the library report it. */
export interface BucketRecord extends BucketSettings {
  name: string;
  /** Both null for a source in the list of buckets. It is counted when it is asked for by name. */
  files: number | null;
  bytes: number | null;
  /** Only on a source. */
  readOnly?: true;
}

/** One that is not a source. */
export interface OwnBucket extends BucketRecord {
  files: number;
  bytes: number;
}

export interface CorsRule {
  readonly id?: string | undefined;
  /** An origin or a header may hold one `*`. */
  readonly origins: readonly string[];
  readonly methods: readonly string[];
  readonly headers: readonly string[];
  readonly exposed: readonly string[];
  readonly maxAge?: number | undefined;
}

/** What only S3's clients see of a bucket. */
export interface BucketAttributes {
  /** ISO 8601, UTC. */
  readonly createdDate: string;
  readonly region?: string | undefined;
  /** Anyone may list it, which is what `public-read` means for a bucket. It opens no file. */
  readonly isListable?: boolean | undefined;
  readonly cors?: readonly CorsRule[] | undefined;
}

export const NO_RULES: BucketSettings = {
  private: false,
  maxFileSize: null,
  quota: null,
  contentTypes: [],
  keepHistory: null,
};

export const BUCKET_FIELDS = {
  private: 'boolean',
  maxFileSize: 'string or number or null',
  quota: 'string or number or null',
  contentTypes: 'list of strings or null',
  keepHistory: 'string or number or null',
} as const;

/** What is left out stays as it is, and null lifts a limit. */
export function withChanges(settings: BucketSettings, given: Fields<typeof BUCKET_FIELDS>): BucketSettings {
  const { maxFileSize, quota, contentTypes, keepHistory } = given;
  return {
    private: given.private ?? settings.private,
    maxFileSize: maxFileSize === undefined ? settings.maxFileSize : parseLimit('maxFileSize', maxFileSize),
    quota: quota === undefined ? settings.quota : parseLimit('quota', quota),
    contentTypes: contentTypes === undefined ? settings.contentTypes : parseTypePatterns(contentTypes ?? []),
    keepHistory: keepHistory === undefined ? settings.keepHistory : parseKeepHistory(keepHistory),
  };
}

export function requireSizeFits({ name, maxFileSize }: OwnBucket, size: number): void {
  if (maxFileSize === null || size <= maxFileSize) return;
  throw new BlobfarmError(
    'too-large',
    `A file in the bucket ${quoted(name)} may hold at most ${maxFileSize} bytes (${formatSize(maxFileSize)}).`,
  );
}

/** Gives the type to store. */
export function requireTypeFits(
  { name, contentTypes }: OwnBucket,
  file: Pick<FileDetails, 'name' | 'contentType'>,
): string {
  const allowed = allowedTypeOf(contentTypes, file);
  if (allowed) return allowed;
  throw new BlobfarmError(
    'unsupported-type',
    `The bucket ${quoted(name)} takes ${contentTypes.join(', ')}; not ${mediaTypeOf(file.contentType)}.`,
  );
}

/** It does not say how much is used, which a key that is tied to a prefix must not learn. */
export function requireRoom({ name, quota, bytes }: OwnBucket, gain: number): void {
  if (quota === null || gain <= 0 || bytes + gain <= quota) return;
  throw new BlobfarmError(
    'quota-exceeded',
    `That would take the bucket ${quoted(name)} past its quota of ${formatSize(quota)}.`,
  );
}

export function unknownBucket(name: string): BlobfarmError {
  return new BlobfarmError('unknown-bucket', `There is no bucket named ${quoted(name)}.`);
}

function parseLimit(field: string, given: string | number | null): number | null {
  const bytes = given === null ? null : parseSize(String(given));
  if (bytes === null || (bytes !== undefined && Number.isSafeInteger(bytes))) return bytes;
  throw new BlobfarmError(
    'invalid-parameter',
    `${field} must be a number of bytes, a size such as "10MB", or null.`,
  );
}

function parseKeepHistory(given: string | number | null): number | null {
  if (given === null) return null;
  const seconds = parseSeconds(String(given)) ?? NaN;
  if (Number.isSafeInteger(Math.ceil(seconds) * SECOND)) return Math.ceil(seconds);
  throw new BlobfarmError(
    'invalid-parameter',
    'keepHistory must be a number of seconds, a duration such as "30d", or null.',
  );
}
