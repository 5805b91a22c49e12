import { create as createDisposition } from 'content-disposition';
import { isHeaderValue, STORED_HEADERS, type StoredHeaders } from '../blob/attributes.js';
import { isContentType, mediaTypeOf, UNKNOWN_TYPE } from '../blob/content-type.js';
import type { FileVersion } from '../blob/model.js';
import { formatHttpDate } from './http-date.js';
import { validatorsOf, type Validators } from './validators.js';

// A document of these types can run script. PDF is not among them: a sandbox would stop the browser's viewer.
const ACTIVE_TYPE = /html|[/+]xml$|\/xml-|xsl|svg|^multipart\/|^message\/|^(application\/)?unknown|^\*/;

const TEXT_TYPE = /^(text\/|application\/(x-)?javascript\b)/i;

/** A file or one of its variants, as HTTP sees it. */
export interface Representation extends Validators {
  readonly lastModifiedText: string;
  readonly contentType: string;
  readonly disposition: string;
  readonly isActive: boolean;
  /** Its bytes are compressed, or otherwise not what its type says until a client has decoded them. */
  readonly isEncoded: boolean;
  readonly typeIfUtf8: string | undefined;
  /** Those of the file's own headers that its bytes cannot be understood without, as names and values in turn. */
  readonly storedHeaders: readonly string[];
}

/** What a picture's variant changes in the headers. */
export interface VariantLabel {
  readonly key: string;
  readonly contentType: string;
  readonly extension: string;
}

export function representationOf(
  file: FileVersion,
  asAttachment: boolean,
  variant?: VariantLabel,
): Representation {
  const contentType = variant?.contentType ?? typeOf(file);
  const stored = variant ? {} : storedHeadersOf(file);
  const ownDisposition = asAttachment
    ? stored['content-disposition']?.replace(/^[^;]*/, 'attachment')
    : stored['content-disposition'];
  const name = variant ? `${file.name.replace(/\.\w{1,5}$/, '')}.${variant.extension}` : file.name;
  // A name is not a path, and must not become one where a download is saved.
  const fileName = name.toWellFormed().replace(/[/\\\p{Cc}]/gu, '_');
  const validators = validatorsOf(file, variant?.key);
  return {
    ...validators,
    lastModifiedText: formatHttpDate(validators.lastModified ?? 0),
    contentType,
    disposition:
      ownDisposition ?? createDisposition(fileName, { type: asAttachment ? 'attachment' : 'inline' }),
    isActive: isActiveType(contentType),
    isEncoded: 'content-encoding' in stored,
    typeIfUtf8: variant ? undefined : typeIfUtf8(file),
    storedHeaders: Object.entries(stored)
      .filter(([header]) => /^content-(encoding|language)$/.test(header))
      .flat(),
  };
}

export function isActiveType(contentType: string): boolean {
  return ACTIVE_TYPE.test(mediaTypeOf(contentType));
}

/** Only for text whose type does not say how it is encoded. A browser then guesses, and mostly Windows-1252. */
export function typeIfUtf8(file: FileVersion): string | undefined {
  const type = typeOf(file);
  const isUnlabelled =
    TEXT_TYPE.test(type) && !/; *charset=/i.test(type) && !file.headers?.['content-encoding'];
  return isUnlabelled ? `${type.replace(/[; ]+$/, '')}; charset=utf-8` : undefined;
}

// A row can be edited by hand, and whatever it holds must not become a header of its own.

export function typeOf({ contentType }: FileVersion): string {
  return isContentType(contentType) ? contentType : UNKNOWN_TYPE;
}

export function storedHeadersOf({ headers }: FileVersion): StoredHeaders {
  return Object.fromEntries(
    STORED_HEADERS.flatMap((name) => (isHeaderValue(headers?.[name]) ? [[name, headers[name]]] : [])),
  );
}

export function cacheControlOf(
  file: FileVersion,
  isGuarded: boolean,
  pinnedVersion: string | undefined,
): string {
  if (isGuarded) return 'private, no-cache';
  return pinnedVersion === file.version && file.content.checkable
    ? 'public, max-age=31536000, immutable'
    : 'public, no-cache';
}
