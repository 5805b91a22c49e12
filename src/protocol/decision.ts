import type { IncomingHttpHeaders } from 'node:http';
import type { ByteRange } from '../blob/model.js';
import { checkPreconditions, ifRange } from './preconditions.js';
import { parseRange } from './ranges.js';
import type { Validators } from './validators.js';

export type Decision =
  | { readonly status: 200 | 206; readonly range: ByteRange }
  | { readonly status: 304 }
  | { readonly status: 412 }
  | { readonly status: 416 };

export interface RequestHead {
  readonly method?: string | undefined;
  readonly headers: IncomingHttpHeaders;
}

/** What a GET or HEAD gets, whichever tier has the bytes. */
export function decide({ method, headers }: RequestHead, current: Validators, size: number): Decision {
  const verdict = checkPreconditions(headers, current);
  if (verdict !== 'proceed') return { status: verdict === 'failed' ? 412 : 304 };

  // RFC 9110 §14.2: Range means nothing to any method but GET.
  const wanted = method === 'GET' ? headers.range : undefined;
  const applies = wanted !== undefined && ifRange(headers['if-range']?.toString(), current);
  const range = applies ? parseRange(wanted, size) : undefined;
  if (range === 'unsatisfiable') return { status: 416 };
  return range ? { status: 206, range } : { status: 200, range: { start: 0, end: size } };
}
