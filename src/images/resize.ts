import sharp, { type Sharp, type SharpOptions } from 'sharp';
import { BlobfarmError, messageOf } from '../blob/errors.js';
import { sizeOfVariant, type Size } from './geometry.js';
import { tooSlow } from './resize-queue.js';
import type { Source } from './source.js';
import type { OutputFormat, Variant } from './variant.js';

// No operation is ever repeated, so libvips's cache would only keep pixels and temporary files alive.
sharp.cache(false);

const WHITE = '#ffffff';
const CLEAR = '#ffffff00';

/** Efforts are for a visitor who is waiting: the next step up costs far more time than it saves bytes. */
const ENCODERS: Record<OutputFormat, (picture: Sharp, quality: number | undefined) => Sharp> = {
  jpeg: (picture, quality = 80) => picture.flatten({ background: WHITE }).jpeg({ quality }),
  png: (picture) => picture.png({ adaptiveFiltering: true }),
  gif: (picture) => picture.gif({ effort: 4 }),
  webp: (picture, quality = 80) => picture.webp({ quality }),
  avif: (picture, quality = 50) => picture.avif({ quality, effort: 1 }),
};

export interface ResizeLimits {
  readonly maxPixels: number;
  readonly seconds: number;
}

/** Makes one variant. sharp converts it to 8-bit sRGB and writes no metadata, so no location either. */
export async function resize(source: Source, variant: Variant, limits: ResizeLimits): Promise<Buffer> {
  const options: SharpOptions = {
    // Cameras and old programs write JPEGs with stray bytes or a missing end, and browsers show them.
    failOn: source.format === 'jpeg' ? 'none' : 'error',
    // Checked below, where the error can give the numbers.
    limitInputPixels: false,
  };
  const header = await sharp(source.input, options).metadata().catch(unreadable);
  if (header.format !== source.format) unreadable(new Error(`libvips takes it for ${header.format}.`));

  // The pages of a TIFF are not an animation.
  const frames = canMove(source.format) && canMove(variant.format) ? (header.pages ?? 1) : 1;
  const animated = frames > 1;
  // libvips cannot turn an animation.
  const upright = animated ? header : header.autoOrient;
  const size = sizeOfVariant(upright, variant);
  requireWithin(limits.maxPixels, 'The picture has', upright, frames);
  requireWithin(limits.maxPixels, 'The variant would have', size, frames);

  const picture = sharp(source.input, { ...options, animated, autoOrient: !animated })
    .timeout({ seconds: limits.seconds })
    .resize({
      ...size,
      // The size has the picture's shape already, and sharp's own rounding could miss it by a pixel.
      fit: variant.fit === 'inside' ? 'fill' : variant.fit,
      background: variant.format === 'jpeg' ? WHITE : CLEAR,
    });
  try {
    return await ENCODERS[variant.format](picture, variant.quality).toBuffer();
  } catch (error) {
    if (/^timeout/m.test(messageOf(error))) throw tooSlow(limits.seconds);
    return unreadable(error);
  }
}

function canMove(format: string): boolean {
  return format === 'gif' || format === 'webp';
}

function requireWithin(maxPixels: number, subject: string, { width, height }: Size, frames: number): void {
  if (width * height * frames <= maxPixels) return;
  const pixels = `${frames > 1 ? `${frames} frames of ` : ''}${width}×${height} pixels`;
  throw new BlobfarmError(
    'unsupported-type',
    `${subject} ${pixels}, above the limit of ${maxPixels / 1e6} megapixels (--max-image-megapixels).`,
  );
}

function unreadable(cause: unknown): never {
  throw new BlobfarmError('unsupported-type', 'The file is not a picture that can be read.', { cause });
}
