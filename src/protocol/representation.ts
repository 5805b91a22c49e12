import { create as createDisposition } from 'content-disposition';
import { isContentType, mediaTypeOf, UNKNOWN_TYPE } from '../blob/content-type.js';
import type { FileRow } from '../blob/file-row.js';
import type { Variant } from '../images/variant.js';
import type { Decision } from './decision.js';
import { currentHttpDate, formatHttpDate } from './http-date.js';
import { lastModifiedAt, validatorsOf, type Validators } from './validators.js';

/** Names and values in turn, as `writeHead` takes them. */
export type HeaderList = readonly string[];

// A document of these types can run script. PDF is not among them: a sandbox would stop the browser's viewer.
const ACTIVE_TYPE = /html|[/+]xml$|\/xml-|xsl|svg|^multipart\/|^message\/|^(application\/)?unknown|^\*/;
const SANDBOX = "sandbox; default-src 'none'; img-src data:; style-src 'unsafe-inline'; font-src data:";

/** A file or one of its variants, as HTTP sees it. */
export interface Representation extends Validators {
  readonly lastModifiedText: string;
  readonly contentType: string;
  readonly disposition: string;
  readonly isActive: boolean;
}

export function representationOf(file: FileRow, asAttachment: boolean, variant?: Variant): Representation {
  // A row can be edited by hand, and whatever it holds must not become a header of its own.
  const contentType =
    variant?.contentType ?? (isContentType(file.contentType) ? file.contentType : UNKNOWN_TYPE);
  const name = variant ? `${file.name.replace(/\.\w{1,5}$/, '')}.${variant.extension}` : file.name;
  // A name is not a path, and must not become one where a download is saved.
  const fileName = name.toWellFormed().replace(/[/\\\p{Cc}]/gu, '_');
  const validators = validatorsOf(file, variant?.key);
  return {
    ...validators,
    lastModifiedText: formatHttpDate(validators.lastModified ?? 0),
    contentType,
    disposition: createDisposition(fileName, { type: asAttachment ? 'attachment' : 'inline' }),
    isActive: ACTIVE_TYPE.test(mediaTypeOf(contentType)),
  };
}

/** The headers of a 200, 206 or 304. */
export function headersOf(
  selected: Representation,
  decision: Decision,
  size: number,
  cacheControl: string,
  cacheStatus: string,
): HeaderList {
  const now = currentHttpDate();
  const headers = ['Date', now.text, 'Cache-Control', cacheControl, 'Cache-Status', cacheStatus];
  headers.push('X-Content-Type-Options', 'nosniff');
  if (selected.etag) headers.push('ETag', selected.etag);
  const date = lastModifiedAt(selected, now.second);
  if (date !== undefined) {
    headers.push(
      'Last-Modified',
      date === selected.lastModified ? selected.lastModifiedText : formatHttpDate(date),
    );
  }
  if (decision.status !== 200 && decision.status !== 206) return headers;

  const { start, end } = decision.range;
  headers.push('Content-Type', selected.contentType, 'Content-Disposition', selected.disposition);
  headers.push('Content-Length', String(end - start), 'Accept-Ranges', 'bytes');
  if (decision.status === 206) headers.push('Content-Range', `bytes ${start}-${end - 1}/${size}`);
  if (selected.isActive) headers.push('Content-Security-Policy', SANDBOX);
  return headers;
}

export function cacheControlOf(file: FileRow, isGuarded: boolean, pinnedVersion: string | undefined): string {
  if (file.private || isGuarded) return 'private, no-cache';
  return pinnedVersion === file.version && file.checkable
    ? 'public, max-age=31536000, immutable'
    : 'public, no-cache';
}
