import { BlobfarmError, quoted } from './errors.js';
import { typeBehind, usualNameOf } from './type-aliases.js';

export const MAX_CONTENT_TYPE_LENGTH = 255;
export const UNKNOWN_TYPE = 'application/octet-stream';

// RFC 9110 §8.3.1. No commas, even quoted: browsers split on them and use the last type of the list.
const TOKEN = "[\\w!#$%&'*+.^`|~-]+";
const PARAMETER = `${TOKEN}=(?:${TOKEN}|"[ !#-+\\--[\\]-~]*")`;
const CONTENT_TYPE = new RegExp(`^${TOKEN}/${TOKEN}(?: *;(?: *${PARAMETER})?)*$`);
const TYPE_PATTERN = new RegExp(`^${TOKEN}/${TOKEN}$`);

export function isContentType(text: string): boolean {
  return text.length <= MAX_CONTENT_TYPE_LENGTH && CONTENT_TYPE.test(text);
}

export function parseContentType(text: string): string {
  const contentType = text.trim();
  if (isContentType(contentType)) return contentType;
  throw new BlobfarmError(
    'invalid-parameter',
    `contentType ${quoted(text)} is not a media type such as image/png, of at most ${MAX_CONTENT_TYPE_LENGTH} characters.`,
  );
}

/** `text/html` from `Text/HTML; charset=utf-8`. */
export function mediaTypeOf(contentType: string): string {
  return (contentType.split(';', 1)[0] ?? '').trim().toLowerCase();
}

/** What clients send when nobody told them the type. The last is curl's. */
const UNDECLARED = new Set(['', UNKNOWN_TYPE, 'application/x-www-form-urlencoded']);

export function declaredType(type = ''): string | undefined {
  return UNDECLARED.has(mediaTypeOf(type)) ? undefined : type;
}

/** A filter such as `image/png` or `image/*`. */
export function parseTypePattern(parameter: string, text: string): string {
  const pattern = mediaTypeOf(text);
  if (pattern.length <= MAX_CONTENT_TYPE_LENGTH && TYPE_PATTERN.test(pattern)) return pattern;
  throw new BlobfarmError(
    'invalid-parameter',
    `${parameter} must look like image/png or image/*, not ${quoted(text)}.`,
  );
}

/** `image/` for `image/*`, the empty string for a pattern that takes every type, else undefined. */
export function prefixOfPattern(pattern: string): string | undefined {
  if (pattern === '*/*') return '';
  return pattern.endsWith('/*') ? pattern.slice(0, -1) : undefined;
}

/** A pattern that names one type takes it under any of its names. */
export function matchesTypePattern(contentType: string, pattern: string): boolean {
  const prefix = prefixOfPattern(pattern);
  const mediaType = mediaTypeOf(contentType);
  return prefix === undefined
    ? usualNameOf(mediaType) === usualNameOf(pattern)
    : mediaType.startsWith(prefix);
}

/**
 * The type to store for a file where only these patterns are allowed, or undefined if it is refused. One that is
 * allowed under another name is stored under that, so that an application gets only the types that it asked for.
 */
export function allowedTypeOf(
  patterns: readonly string[],
  { contentType, name }: { readonly contentType: string; readonly name: string },
): string | undefined {
  const sent = mediaTypeOf(contentType);
  if (patterns.length === 0 || patterns.includes(sent)) return contentType;
  for (const type of [sent, usualNameOf(sent), typeBehind(sent, name) ?? sent]) {
    const pattern = patterns.find((candidate) => matchesTypePattern(type, candidate));
    if (!pattern) continue;
    const allowed =
      prefixOfPattern(pattern) === undefined && usualNameOf(pattern) === pattern ? pattern : type;
    return allowed === sent ? contentType : contentType.replace(/^[^;]*/, allowed);
  }
  return undefined;
}

const MAX_TYPE_PATTERNS = 50;

export function parseTypePatterns(texts: readonly string[]): string[] {
  if (texts.length > MAX_TYPE_PATTERNS)
    throw new BlobfarmError('invalid-parameter', `contentTypes may list at most ${MAX_TYPE_PATTERNS} types.`);
  return texts.map((text) => parseTypePattern('contentTypes', text));
}
