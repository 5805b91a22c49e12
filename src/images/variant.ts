import { createHash } from 'node:crypto';
import { mediaTypeOf } from '../blob/content-type.js';
import { declaredFormatOf, mayHold } from './source-type.js';
import type { VariantRequest } from './variant-request.js';

export type OutputFormat = 'jpeg' | 'png' | 'webp' | 'avif' | 'gif';

/** Raise this when the same request on the same file would give other bytes than before. */
const RECIPE = 1;

/** A larger AVIF would take more memory to encode than a node has by default, so `auto` does not choose one. */
const AUTO_AVIF_UP_TO = 1920;

/** A HEIC's decoder leaves less of that memory to the encoder. */
const AUTO_AVIF_OF_HEIC_UP_TO = 1280;

/** A variant with nothing left open, so that its headers are known before it is made. */
export interface Variant extends Omit<VariantRequest, 'format' | 'query' | 'isSized'> {
  readonly format: OutputFormat;
  /** Whether an SVG is drawn larger than it says it is, to fill the box. */
  readonly enlargesSvg: boolean;
  /** Whether a PNG with a palette gets one again where it would otherwise grow. */
  readonly keepsPalette: boolean;
  readonly contentType: string;
  readonly extension: string;
  /** Hexadecimal. It stands for all of the above in a cache key and an ETag. */
  readonly key: string;
}

export function formatFor(
  request: VariantRequest,
  sourceType: string,
  accept: string | undefined,
): OutputFormat {
  if (request.format && request.format !== 'auto') return request.format;
  const own = ownFormatOf(sourceType);
  if (!request.format) return own;
  const most = declaredFormatOf(sourceType) === 'heic' ? AUTO_AVIF_OF_HEIC_UP_TO : AUTO_AVIF_UP_TO;
  // Our AVIF is one frame, so a type that may be animated does not get it.
  const suitsAvif = own !== 'gif' && own !== 'webp' && Math.min(request.width, request.height) <= most;
  if (suitsAvif && accepts(accept, 'image/avif')) return 'avif';
  if (accepts(accept, 'image/webp')) return 'webp';
  return own === 'webp' || own === 'avif' ? 'png' : own;
}

/**
 * A key is needed before a byte of the source is read, so the file's type says which rules for single formats apply.
 * Each counts in the key only where it applies: the variants of other files keep their ETags.
 */
export function variantOf(
  request: Omit<VariantRequest, 'query'>,
  format: OutputFormat,
  sourceType?: string,
): Variant {
  const { width, height, fit, focus, isSized = false } = request;
  const quality = format === 'png' || format === 'gif' ? undefined : request.quality;
  const enlargesSvg = isSized && sourceType !== undefined && mayHold(sourceType, 'svg');
  const keepsPalette = format === 'png' && sourceType !== undefined && mayHold(sourceType, 'png');
  const extras = [focus, enlargesSvg && 'enlarge', keepsPalette && 'palette'].filter(Boolean);
  const recipe = JSON.stringify([RECIPE, width, height, fit, format, quality, ...extras]);
  return {
    width,
    height,
    fit,
    focus,
    format,
    quality,
    enlargesSvg,
    keepsPalette,
    contentType: `image/${format}`,
    extension: format === 'jpeg' ? 'jpg' : format,
    key: createHash('sha256').update(recipe).digest('hex').slice(0, 16),
  };
}

/** PNG for all the rest, because it loses nothing, transparency included. */
function ownFormatOf(sourceType: string): OutputFormat {
  const declared = declaredFormatOf(sourceType);
  if (declared === 'jpeg' || declared === 'tiff' || declared === 'heic') return 'jpeg';
  return declared === 'webp' || declared === 'avif' || declared === 'gif' ? declared : 'png';
}

/** Only a type that is named counts: browsers that lack a format also send `image/*`. */
function accepts(accept: string | undefined, mediaType: string): boolean {
  return (accept ?? '')
    .split(',')
    .some((entry) => mediaTypeOf(entry) === mediaType && !/;\s*q=0(\.0*)?\s*(;|$)/i.test(entry));
}
