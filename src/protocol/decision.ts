import type { IncomingHttpHeaders } from 'node:http';
import type { ByteRange } from '../blob/model.js';
import { checkPreconditions, ifRange } from './preconditions.js';
import { parseRange } from './ranges.js';
import type { Validators } from './validators.js';

export type Decision =
  | { readonly status: 200 | 206; readonly range: ByteRange }
  | { readonly status: 206; readonly ranges: readonly ByteRange[] }
  | { readonly status: 304 }
  | { readonly status: 412 }
  | { readonly status: 416 };

export interface RequestHead {
  readonly method?: string | undefined;
  readonly headers: IncomingHttpHeaders;
}

/** What a GET or HEAD gets, whichever tier has the bytes. Where several ranges cannot be sent, the whole is. */
export function decide(
  { method, headers }: RequestHead,
  current: Validators,
  size: number,
  takesSeveral = false,
): Decision {
  const verdict = checkPreconditions(headers, current);
  if (verdict !== 'proceed') return { status: verdict === 'failed' ? 412 : 304 };

  // RFC 9110 §14.2: Range means nothing to any method but GET.
  const wanted = method === 'GET' ? headers.range : undefined;
  const applies = wanted !== undefined && ifRange(headers['if-range']?.toString(), current);
  const ranges = applies ? parseRange(wanted, size) : undefined;
  if (ranges === 'unsatisfiable') return { status: 416 };
  if (ranges?.[0] && ranges.length === 1) return { status: 206, range: ranges[0] };
  return ranges && takesSeveral ? { status: 206, ranges } : { status: 200, range: { start: 0, end: size } };
}
