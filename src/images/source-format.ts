import { BlobfarmError } from '../blob/errors.js';
import { KB } from '../blob/quantities.js';
import { decodeText } from '../blob/text.js';

/** Enough to get past the comments and declarations that drawing programs put in front of `<svg`. */
export const HEAD_SIZE = 4 * KB;

/**
 * libvips picks a loader by the first bytes, and may have many more loaders than these. Its own way to block
 * them holds for the whole process, so it is simply never shown anything else.
 */
/* eslint-disable no-control-regex -- These are bytes, not text. */
const SIGNATURES = {
  jpeg: /^\xff\xd8\xff/,
  png: /^\x89PNG\r\n/,
  gif: /^GIF8[79]a/,
  webp: /^RIFF[^]{4}WEBP/,
  tiff: /^(II[*+]\0|MM\0[*+])/,
  avif: /^\0\0[^]{2}ftyp([^]{4}){0,12}avi[fs]/,
  heic: /^\0\0[^]{2}ftyp([^]{4}){0,12}(hei[cxms]|mif1)/,
  bmp: /^BM[^]{12}[\f(48@l|]\0\0\0/,
  ico: /^\0\0[\x01\x02]\0[^\0]\0/,
};

const SVG = /^(\xef\xbb\xbf)?\s*(<[?!][^]*)?<svg[\s>]/;

export type SourceFormat = keyof typeof SIGNATURES | 'svg';

export function sourceFormatOf(bytes: Buffer): SourceFormat {
  const head = bytes.subarray(0, HEAD_SIZE);
  const text = head.toString('latin1');
  const [format] = Object.entries(SIGNATURES).find(([, signature]) => signature.test(text)) ?? [];
  if (format) return format as SourceFormat;
  if (SVG.test(decodeText(head))) return 'svg';
  throw new UnfitSource('The file is not a JPEG, PNG, GIF, WebP, AVIF, HEIC, TIFF, BMP, ICO or SVG picture.');
}

/** No variant at all can be made from this content, now or later. */
export class UnfitSource extends BlobfarmError {
  constructor(message: string) {
    super('unsupported-type', message);
  }
}
