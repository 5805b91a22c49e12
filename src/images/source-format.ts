import { BlobfarmError } from '../blob/errors.js';
import { KB } from '../blob/quantities.js';

/** Enough to get past the comments and declarations that drawing programs put in front of `<svg`. */
export const HEAD_SIZE = 4 * KB;

/**
 * libvips picks a loader by the first bytes, and may have many more loaders than these. Its own way to block
 * them holds for the whole process, so it is simply never shown anything else. The names are sharp's.
 */
const SIGNATURES = {
  jpeg: /^\xff\xd8\xff/,
  png: /^\x89PNG\r\n/,
  gif: /^GIF8[79]a/,
  webp: /^RIFF[^]{4}WEBP/,
  tiff: /^(II[*+]\0|MM\0[*+])/,
  heif: /^\0\0[^]{2}ftyp([^]{4}){0,12}avi[fs]/,
  svg: /^(\xef\xbb\xbf)?\s*(<[?!][^]*)?<svg[\s>]/,
};

export type SourceFormat = keyof typeof SIGNATURES;

export function sourceFormatOf(head: Buffer): SourceFormat {
  const text = head.toString('latin1', 0, HEAD_SIZE);
  const format = (Object.keys(SIGNATURES) as SourceFormat[]).find((name) => SIGNATURES[name].test(text));
  if (format) return format;
  throw new UnfitSource('The file is not a JPEG, PNG, GIF, WebP, AVIF, TIFF or SVG picture.');
}

/** No variant at all can be made from this content, now or later. */
export class UnfitSource extends BlobfarmError {
  constructor(message: string) {
    super('unsupported-type', message);
  }
}
