import { create as createDisposition } from 'content-disposition';
import { mediaTypeOf } from '../blob/content-type.js';
import type { FileRow } from '../blob/file-row.js';
import type { Variant } from '../images/variant.js';
import { validatorsOf, type Validators } from './validators.js';

/** Names and values in turn, as `writeHead` takes them. */
export type HeaderList = readonly string[];

// A document of these types can run script. PDF is not among them: a sandbox would stop the browser's viewer.
const ACTIVE_TYPE = /html|[/+]xml$|\/xml-|xsl|svg|^multipart\/|^message\/|^(application\/)?unknown|^\*/;
const SANDBOX = "sandbox; default-src 'none'; img-src data:; style-src 'unsafe-inline'; font-src data:";

/** A file or one of its variants, as HTTP sees it. */
export interface Representation extends Validators {
  /** The headers that go with a body and never change. */
  readonly contentHeaders: HeaderList;
}

export function representationOf(file: FileRow, asAttachment: boolean, variant?: Variant): Representation {
  const contentType = variant?.contentType ?? file.contentType;
  const name = variant ? `${file.name.replace(/\.\w{1,5}$/, '')}.${variant.extension}` : file.name;
  // A name is not a path, and must not become one where a download is saved.
  const fileName = name.toWellFormed().replace(/[/\\\p{Cc}]/gu, '_');
  return {
    ...validatorsOf(file, variant?.key),
    contentHeaders: [
      ...['Content-Type', contentType],
      ...[
        'Content-Disposition',
        createDisposition(fileName, { type: asAttachment ? 'attachment' : 'inline' }),
      ],
      ...['Accept-Ranges', 'bytes'],
      ...(ACTIVE_TYPE.test(mediaTypeOf(contentType)) ? ['Content-Security-Policy', SANDBOX] : []),
    ],
  };
}

export function cacheControlOf(file: FileRow, isGuarded: boolean, pinnedVersion: string | undefined): string {
  if (file.private || isGuarded) return 'private, no-cache';
  return pinnedVersion === file.version && file.checkable
    ? 'public, max-age=31536000, immutable'
    : 'public, no-cache';
}
