import { matchesTypePattern, parseTypePattern } from '../blob/content-type.js';
import { BlobfarmError, quoted } from '../blob/errors.js';
import { parseFileGuid, type FileGuid } from '../blob/file-guid.js';
import type { FileVersion } from '../blob/model.js';
import type { FarmReport } from '../metrics/report.js';
import { parseListQuery } from '../store/list-query.js';
import type { Store } from '../store/store.js';

/** Which files' copies to drop: those that meet every condition given, and so all when none is. */
export interface ClearFilter {
  /** Last modified before this moment, in ISO 8601. */
  readonly before?: string | undefined;
  /** Last modified more than this many milliseconds before the clearing. */
  readonly olderThan?: number | undefined;
  readonly contentType?: string | undefined;
  readonly fileGuid?: FileGuid | undefined;
}

/** A filter and when it was given, by this machine's clock. It spares copies made since, so repeating it is harmless. */
export interface Clearing {
  readonly filter: ClearFilter;
  readonly at: number;
}

/** What came of a clearing. Only the node that was asked can count its copies: the others follow in their own time. */
export interface Cleared {
  readonly scope: FarmReport['scope'];
  readonly node: string;
  /** The number of files whose copies that node dropped. */
  readonly evicted: number;
  /** False if no stored file meets the conditions, so that no node has anything to drop. */
  readonly matched: boolean;
}

const ISO_DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?)?$/i;

export function parseClearFilter(
  fields: Partial<Record<'before' | 'contentType' | 'fileGuid', string>>,
): ClearFilter {
  const { before, contentType, fileGuid } = fields;
  return {
    before: before === undefined ? undefined : parseMoment(before),
    contentType: contentType === undefined ? undefined : parseTypePattern('contentType', contentType),
    fileGuid: fileGuid === undefined ? undefined : parseFileGuid(fileGuid),
  };
}

/** A time without a zone is UTC, so that it means the same on every node. */
function parseMoment(text: string): string {
  const [, day, time = '00:00', zone = 'Z'] = ISO_DATE.exec(text.trim()) ?? [];
  const moment = new Date(`${day ?? ''}T${time}${zone.toUpperCase()}`);
  // JavaScript would take 30 February for a day in March.
  if (day && !Number.isNaN(moment.getTime()) && new Date(day).toISOString().startsWith(day))
    return moment.toISOString();
  throw new BlobfarmError(
    'invalid-parameter',
    `before must be a date such as 2026-01-31 or 2026-01-31T12:00:00Z, not ${quoted(text)}.`,
  );
}

export function covers({ filter, at }: Clearing, file: FileVersion): boolean {
  const modified = file.lastModifiedDate?.getTime() ?? -Infinity;
  return (
    (filter.fileGuid === undefined || filter.fileGuid === file.fileGuid) &&
    (filter.contentType === undefined || matchesTypePattern(file.contentType, filter.contentType)) &&
    (filter.before === undefined || modified < Date.parse(filter.before)) &&
    (filter.olderThan === undefined || modified < at - filter.olderThan)
  );
}

/** Whether it asks for a type or a date, which a deleted file no longer has. */
export function needsRecord({ contentType, before, olderThan }: ClearFilter): boolean {
  return (contentType ?? before ?? olderThan) !== undefined;
}

/** Every condition on the date is an upper limit, so the oldest file of the type speaks for them all. */
export async function coversAnyFile(
  clearing: Clearing,
  store: Pick<Store, 'findMany' | 'list'>,
): Promise<boolean> {
  const { fileGuid, contentType: type } = clearing.filter;
  const [file] = fileGuid
    ? (await store.findMany([fileGuid])).values()
    : (await store.list(parseListQuery({ type, sort: 'lastModifiedDate', pageSize: '1' }))).files;
  return file !== undefined && covers(clearing, file);
}
