// How much memory libvips will take for a picture. The figures are measured peaks, rounded up. They decide where a
// job runs and how much it reserves; a costly job is also held to its reservation, so they need not be exact.
import type { Metadata } from 'sharp';
import { MB } from '../blob/quantities.js';
import { cropAround, type Size } from './geometry.js';
import type { OutputFormat } from './variant.js';

const ANY_JOB = 8 * MB;

/** A format that is read in strips keeps up to this many lines. That is what makes a very wide picture costly. */
const LINES_KEPT = 1600;

/** Bytes for each pixel of a variant. */
const ENCODING: Record<OutputFormat, number> = { jpeg: 12, png: 12, gif: 20, webp: 32, avif: 48 };

/** All but the decoding. */
export function costOfEncoding(variant: Size, format: OutputFormat, frames: number): number {
  // GIF is encoded frame by frame, and WebP keeps each frame that it has finished.
  return ANY_JOB + variant.width * variant.height * (ENCODING[format] + 4 * (frames - 1));
}

export function costOfStrips({ width, height }: Size, pixelSize: number): number {
  return width * Math.min(height, LINES_KEPT) * pixelSize;
}

export function costOfDecoding(header: Metadata, variant: Size, frames: number): number {
  const { width, height, channels, depth, format, isProgressive } = header;
  const pixelSize = Math.max(channels, 3) * (depth === 'uchar' ? 1 : depth === 'ushort' ? 2 : 4);
  const strips = (shrink: number): number =>
    costOfStrips({ width: width / shrink, height: (height * frames) / shrink }, pixelSize);
  const pixels = width * height;
  switch (format) {
    case 'jpeg': {
      // It is shrunk as it is read. A progressive one keeps two bytes for each coefficient until its last scan.
      const shrink = Math.min(
        Math.max(Math.min(width, height) / Math.max(variant.width, variant.height) / 2, 1),
        8,
      );
      const samples = header.chromaSubsampling === '4:2:0' ? 1.5 : channels;
      return strips(shrink) + (isProgressive ? 2 * samples * pixels : 0);
    }
    case 'png':
      return strips(1) + (isProgressive ? pixels * pixelSize : 0);
    case 'heif':
      return pixels * 7 * pixelSize;
    case 'webp':
    case 'gif':
      return strips(1) + pixels * (frames > 1 ? 12 : 6);
    default:
      // A TIFF may be one strip, which its header does not tell us.
      return strips(1) + pixels * pixelSize;
  }
}

/** The search for the busiest part holds the whole picture, at the size that covers the box. */
export function costOfAttention(source: Size, box: Size): number {
  const { whole } = cropAround(source, box, [0, 0]);
  return whole.width * whole.height * 8;
}
