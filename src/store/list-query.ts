import { parseTypePattern } from '../blob/content-type.js';
import { BlobfarmError, quoted } from '../blob/errors.js';
import { parseFileGuid, type FileGuid } from '../blob/file-guid.js';
import { MAX_NAME_LENGTH } from '../blob/file-name.js';
import { DEFAULT_BUCKET, parseBucketName, parsePrefix } from '../blob/location.js';
import type { FileVersion } from '../blob/model.js';
import { foldName } from '../blob/name-folding.js';
import { parseFlag } from '../protocol/parameters.js';

export const DEFAULT_PAGE_SIZE = 50;
export const MAX_PAGE_SIZE = 1000;

const SORT_KEYS = ['name', 'size', 'lastModifiedDate', 'path'] as const;
export type SortKey = (typeof SORT_KEYS)[number];

export interface Sort {
  readonly key: SortKey;
  readonly descending: boolean;
}

/** Where the previous page ended. */
export interface Position {
  readonly value: string | number | Date;
  readonly fileGuid: FileGuid;
}

export interface ListQuery {
  readonly sort: Sort;
  readonly pageSize: number;
  /** From 1. A page past the end gives the last page. */
  readonly page: number;
  readonly after: Position | undefined;
  /** From the cursor of an existing table, which counts rows instead of naming a position. */
  readonly offset?: number | undefined;
  readonly nameContains: string | undefined;
  readonly typePattern: string | undefined;
  readonly bucket: string | undefined;
  /** What is left of a path after this decides whether it is in a folder. */
  readonly prefix: string;
  /** Only paths that begin with this. It is the prefix, or a key's longer one. */
  readonly within: string;
  readonly delimiter: string | undefined;
  readonly deleted: boolean;
  /** For a walk over many pages, which would count the same files for each. */
  readonly skipsTotal?: boolean;
}

export interface FilePage {
  readonly files: readonly FileVersion[];
  /** Each is a whole prefix, with the delimiter at its end. */
  readonly folders: readonly string[];
  /** Null where it would take a walk over a whole folder. */
  readonly total: number | null;
  /** The page that was given, which is not the one asked for when that is past the end. */
  readonly page: number;
  readonly next: string | null;
}

export const LIST_PARAMETERS = [
  'pageSize',
  'page',
  'cursor',
  'sort',
  'q',
  'type',
  'bucket',
  'prefix',
  'delimiter',
  'deleted',
] as const;
export type ListParameters = Partial<Record<(typeof LIST_PARAMETERS)[number], string | undefined>>;

/** An empty parameter counts as absent, because that is what a form sends for an empty field. */
export function parseListQuery(parameters: ListParameters, ownBucket?: string): ListQuery {
  const { pageSize, page, cursor, q, type } = parameters;
  if (page && cursor) throw invalid('Give either page or cursor, not both.');
  if (q && (q.length > MAX_NAME_LENGTH || /\p{Cc}/u.test(q))) {
    throw invalid(`q must be at most ${MAX_NAME_LENGTH} characters, none of them a control character.`);
  }
  const bucket = parameters.bucket ? parseBucketName(parameters.bucket) : ownBucket;
  const prefix = parsePrefix(parameters.prefix ?? '');
  const deleted = parameters.deleted ? parseFlag('deleted', parameters.deleted) : false;
  // Deleted files are listed flat, because several may have had one path.
  const delimiter = (!deleted && parsePrefix(parameters.delimiter ?? '', 'delimiter')) || undefined;
  const isByPath =
    delimiter !== undefined ||
    (!deleted && Boolean(bucket) && bucket !== DEFAULT_BUCKET) ||
    (!deleted && prefix !== '');
  const sort = parseSort(parameters.sort || (isByPath ? 'path' : '-lastModifiedDate'));
  if (!bucket && (prefix || delimiter || sort.key === 'path'))
    throw invalid('prefix, delimiter and sort=path need a bucket.');
  if (delimiter && sort.key !== 'path') throw invalid('A list with a delimiter is sorted by path.');
  if (deleted && sort.key === 'path') throw invalid('Deleted files cannot be sorted by path.');
  if (isWalk({ sort, bucket, delimiter }) && (page || sort.descending))
    throw invalid('This list goes only forwards, by its cursor: it takes neither page nor sort=-path.');
  return {
    ...{ bucket, prefix, within: prefix, delimiter, deleted },
    sort,
    pageSize: pageSize ? parseCount('pageSize', pageSize, MAX_PAGE_SIZE) : DEFAULT_PAGE_SIZE,
    page: page ? parseCount('page', page, Number.MAX_SAFE_INTEGER) : 1,
    ...(cursor ? decodeCursor(cursor, sort) : { after: undefined }),
    nameContains: foldName(q ?? '').trim() ? q?.trim() : undefined,
    typePattern: type ? parseTypePattern('type', type) : undefined,
  };
}

/** Whether the list is put together from several queries in the order of paths. */
export function isWalk({
  sort,
  bucket,
  delimiter,
}: Pick<ListQuery, 'sort' | 'bucket' | 'delimiter'>): boolean {
  return sort.key === 'path' && (delimiter !== undefined || bucket === DEFAULT_BUCKET);
}

/** The folder that a path is listed under, with the delimiter at its end. Undefined if it is listed itself. */
export function folderOf(
  path: string,
  { prefix, delimiter }: Pick<ListQuery, 'prefix' | 'delimiter'>,
): string | undefined {
  const at = delimiter === undefined ? -1 : path.indexOf(delimiter, prefix.length);
  return at < 0 ? undefined : path.slice(0, at + (delimiter?.length ?? 0));
}

function parseSort(text: string): Sort {
  const key = SORT_KEYS.find((name) => name.toLowerCase() === text.replace(/^-/, '').toLowerCase());
  if (key) return { key, descending: text.startsWith('-') };
  throw invalid(
    `sort must be one of ${SORT_KEYS.join(', ')}, with "-" in front to descend; not ${quoted(text)}.`,
  );
}

function parseCount(parameter: string, text: string, most: number): number {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= most) return Number(text);
  throw invalid(`${parameter} must be a whole number from 1 to ${most}, not ${quoted(text)}.`);
}

/** The page to give, and how many rows come before it. */
export function placeOf(query: ListQuery, total: number): { page: number; offset: number } {
  const page = Math.min(query.page, Math.max(1, Math.ceil(total / query.pageSize)));
  return { page, offset: query.offset ?? (page - 1) * query.pageSize };
}

export function encodeCursor(sort: Sort, { value, fileGuid }: Position): string {
  return encode(sort, value instanceof Date ? value.getTime() : value, fileGuid);
}

export function encodeOffsetCursor(sort: Sort, offset: number): string {
  return encode(sort, offset);
}

function encode(sort: Sort, ...place: (string | number)[]): string {
  return Buffer.from(JSON.stringify([sort.key, sort.descending, ...place])).toString('base64url');
}

function decodeCursor(cursor: string, sort: Sort): Pick<ListQuery, 'after' | 'offset'> {
  try {
    const text = Buffer.from(cursor, 'base64url').toString();
    const [key, descending, plain, fileGuid] = JSON.parse(text) as unknown[];
    if (key === sort.key && descending === sort.descending) {
      const value = sortValueOf(sort.key, plain);
      if (typeof fileGuid === 'string' && value !== undefined) {
        return { after: { value, fileGuid: parseFileGuid(fileGuid) } };
      }
      if (fileGuid === undefined && Number.isSafeInteger(plain) && Number(plain) > 0) {
        return { after: undefined, offset: Number(plain) };
      }
    }
  } catch {
    // Whatever is wrong with it, the answer is the same.
  }
  throw invalid('cursor must be the "next" of an earlier page with the same sort.');
}

function sortValueOf(key: SortKey, plain: unknown): Position['value'] | undefined {
  if (key === 'name' || key === 'path')
    return typeof plain === 'string' && !plain.includes('\0') ? plain : undefined;
  if (typeof plain !== 'number' || !Number.isSafeInteger(plain)) return undefined;
  if (key === 'size') return plain;
  const date = new Date(plain);
  return date.getUTCFullYear() >= 1 && date.getUTCFullYear() <= 9999 ? date : undefined;
}

function invalid(message: string): BlobfarmError {
  return new BlobfarmError('invalid-parameter', message);
}
