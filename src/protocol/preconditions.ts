import type { IncomingHttpHeaders } from 'node:http';
import { parseHttpDate } from './http-date.js';
import type { Validators } from './validators.js';

export type Verdict = 'proceed' | 'not-modified' | 'failed';

/** RFC 9110 §13.2.2. `current` is undefined when there is no such file. A write fails on either refusal. */
export function checkPreconditions(headers: IncomingHttpHeaders, current: Validators | undefined): Verdict {
  const mayProceed =
    ifMatch(headers['if-match'], current) ?? ifUnmodifiedSince(headers['if-unmodified-since'], current);
  if (mayProceed === false) return 'failed';
  const isWanted =
    ifNoneMatch(headers['if-none-match'], current) ?? ifModifiedSince(headers['if-modified-since'], current);
  return isWanted === false ? 'not-modified' : 'proceed';
}

// Each check gives undefined when its header is absent or must be ignored.

/** §13.1.1 */
function ifMatch(header: string | undefined, current: Validators | undefined): boolean | undefined {
  if (header === undefined) return undefined;
  return current !== undefined && (header === '*' || listsTag(header, current.etag, 'strong'));
}

/** §13.1.2 */
function ifNoneMatch(header: string | undefined, current: Validators | undefined): boolean | undefined {
  if (header === undefined) return undefined;
  return current === undefined || !(header === '*' || listsTag(header, current.etag, 'weak'));
}

/** §13.1.3 */
function ifModifiedSince(header: string | undefined, current: Validators | undefined): boolean | undefined {
  const since = parseHttpDate(header);
  if (since === undefined || current?.lastModified === undefined) return undefined;
  const { lastModified, dateProof } = current;
  if (dateProof === 'exact') return lastModified !== since;
  return dateProof === 'none' || lastModified > since;
}

/** §13.1.4 */
function ifUnmodifiedSince(header: string | undefined, current: Validators | undefined): boolean | undefined {
  const since = parseHttpDate(header);
  if (since === undefined || current?.lastModified === undefined) return undefined;
  return current.dateProof === 'none' ? current.lastModified < since : current.lastModified <= since;
}

/** §13.1.5: whether the client's part belongs to this very version. */
export function ifRange(header: string | undefined, current: Validators): boolean {
  if (header === undefined || header === current.etag) return true;
  const date = parseHttpDate(header);
  return date !== undefined && date === current.lastModified && current.dateProof !== 'none';
}

function listsTag(header: string, tag: string | undefined, comparison: 'strong' | 'weak'): boolean {
  if (header === tag) return true;
  return [...header.matchAll(/(W\/)?("[^"]*")/g)].some(
    ([, weak, listed]) => listed === tag && (comparison === 'weak' || !weak),
  );
}
