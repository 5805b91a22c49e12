// The formats that libvips reads by itself.
import sharp, { type Metadata, type SharpOptions } from 'sharp';
import { costOfDecoding } from '../cost.js';
import { sizeOfVariant } from '../geometry.js';
import { sizeOf, type Source } from '../source.js';
import type { Variant } from '../variant.js';
import type { Picture } from './picture.js';

export async function openNative(source: Source, variant: Variant): Promise<Picture> {
  const options: SharpOptions = {
    // Cameras and old programs write JPEGs with stray bytes or a missing end, and browsers show them.
    failOn: source.format === 'jpeg' ? 'none' : 'error',
    // The caller checks that, where the error can give the numbers.
    limitInputPixels: false,
  };
  const header = await sharp(source.input, options).metadata();
  if (header.format !== (source.format === 'avif' ? 'heif' : source.format))
    throw new Error(`libvips takes it for ${header.format}.`);

  // The pages of a TIFF are not an animation.
  const frames = canMove(source.format) && canMove(variant.format) ? (header.pages ?? 1) : 1;
  const animated = frames > 1;
  // libvips cannot turn an animation.
  const upright = animated ? header : header.autoOrient;
  const size = sizeOfVariant(upright, variant);
  // Padding takes one more.
  const colours = 2 ** (header.bitsPerSample ?? 8) + (variant.fit === 'contain' ? 1 : 0);
  return {
    upright,
    size,
    frames,
    decodingCost: costOfDecoding(header, size, frames),
    paletteFile: hasFewColours(header) ? { bytes: await sizeOf(source), colours } : undefined,
    load: () => Promise.resolve(() => sharp(source.input, { ...options, animated, autoOrient: !animated })),
  };
}

function canMove(format: string): boolean {
  return format === 'gif' || format === 'webp';
}

/** Shades of grey are a palette in all but name. */
function hasFewColours({ format, isPalette, channels, depth }: Metadata): boolean {
  return format === 'png' && (isPalette || (channels === 1 && depth === 'uchar'));
}
