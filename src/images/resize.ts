import sharp, { type ResizeOptions, type Sharp } from 'sharp';
import { BlobfarmError, messageOf } from '../blob/errors.js';
import { costOfAttention, costOfEncoding } from './cost.js';
import { tooSlow, unreadable } from './failures.js';
import { openPicture } from './formats/open.js';
import type { Picture } from './formats/picture.js';
import { cropAround, type Size } from './geometry.js';
import { costOfPalette, encodeWithin } from './palette.js';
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

/** A picture whose header has been read, and found to be within the limits. */
export interface Job {
  /** Such as "6000×4000 pixels". */
  readonly pixels: string;
  /** About how many bytes of memory `run` will take. */
  readonly cost: number;
  /** Makes the variant. sharp converts it to 8-bit sRGB and writes no metadata, so no location either. */
  run(): Promise<Buffer>;
}

export async function prepare(source: Source, variant: Variant, limits: ResizeLimits): Promise<Job> {
  const picture = await openPicture(source, variant).catch(unreadable);
  const { upright, size, frames } = picture;
  requireWithin(limits.maxPixels, 'The picture has', upright, frames);
  requireWithin(limits.maxPixels, 'The variant would have', size, frames);

  const original = variant.keepsPalette ? picture.paletteFile : undefined;
  async function run(): Promise<Buffer> {
    const start = await picture.load();
    const resized = (kernel?: ResizeOptions['kernel']): Sharp =>
      resize(start().timeout({ seconds: limits.seconds }), picture, variant, kernel);
    const made = await ENCODERS[variant.format](resized(), variant.quality).toBuffer();
    return original && made.length > original.bytes ? encodeWithin(original, size, made, resized) : made;
  }
  const failed = (error: unknown): never => {
    if (/^timeout/m.test(messageOf(error))) throw tooSlow(limits.seconds);
    return unreadable(error);
  };
  return {
    pixels: describe(upright, frames),
    cost:
      picture.decodingCost +
      costOfEncoding(size, variant.format, frames) +
      (original ? costOfPalette(size) : 0) +
      (variant.focus === 'attention' ? costOfAttention(upright, size) : 0),
    run: () => run().catch(failed),
  };
}

function resize(
  pipeline: Sharp,
  { upright, size, frames }: Picture,
  { fit, focus, format }: Variant,
  kernel: ResizeOptions['kernel'],
): Sharp {
  if (typeof focus === 'object') {
    const { whole, left, top } = cropAround(upright, size, focus);
    return pipeline.resize({ ...whole, fit: 'fill', kernel }).extract({ ...size, left, top });
  }
  return pipeline.resize({
    ...size,
    kernel,
    // The size has the picture's shape already, and sharp's own rounding could miss it by a pixel.
    fit: fit === 'inside' ? 'fill' : fit,
    // libvips cannot look for the busiest part of an animation.
    position: focus && frames === 1 ? 'attention' : 'centre',
    background: format === 'jpeg' ? WHITE : CLEAR,
  });
}

function requireWithin(maxPixels: number, subject: string, size: Size, frames: number): void {
  if (size.width * size.height * frames <= maxPixels) return;
  throw new BlobfarmError(
    'unsupported-type',
    `${subject} ${describe(size, frames)}, above the limit of ${maxPixels / 1e6} megapixels (--max-image-megapixels).`,
  );
}

function describe({ width, height }: Size, frames: number): string {
  return `${frames > 1 ? `${frames} frames of ` : ''}${width}×${height} pixels`;
}
