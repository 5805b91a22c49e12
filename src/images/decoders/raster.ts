import type { Size } from '../geometry.js';
import { blankTiff, channelsOf, type PixelFormat } from './tiff.js';

/** The sum of 16×16 samples fits in 16 bits. */
const MAX_SHRINK = 16;

/** An average of blocks is a crude filter, so libvips is left at least this factor for a good one. */
const LEFT_TO_LIBVIPS = 1.5;

/** How a stored picture is put upright: rows become columns first, and then the result is mirrored. */
export interface Orientation {
  readonly transposes: boolean;
  readonly mirrorsX: boolean;
  readonly mirrorsY: boolean;
}

/** A picture as it is stored. */
export interface Layout extends PixelFormat {
  readonly orientation?: Orientation;
}

export function uprightOf({ width, height }: Size, orientation: Orientation | undefined): Size {
  return orientation?.transposes ? { width: height, height: width } : { width, height };
}

/** `factor` is how many times larger the picture is than its variant. An average would smear transparent edges. */
export function shrinkFor({ hasAlpha }: Layout, factor: number): number {
  return hasAlpha ? 1 : Math.min(Math.max(Math.floor(factor / LEFT_TO_LIBVIPS), 1), MAX_SHRINK);
}

export function shrunkBy({ width, height }: Size, shrink: number): Size {
  return { width: Math.ceil(width / shrink), height: Math.ceil(height / shrink) };
}

export function costOfRaster(layout: Layout, shrink: number): number {
  const { width, height } = shrunkBy(layout, shrink);
  return width * height * channelsOf(layout) * (shrink > 1 ? 3 : 1);
}

/**
 * Takes a picture in pieces of rows, in any order. It shrinks and turns them as they come, so that a large picture is
 * never held whole, nor twice.
 */
export class Raster {
  readonly channels: number;
  private readonly blocks: Size;
  private readonly tiff: ReturnType<typeof blankTiff>;
  /** The pixels themselves, if a block is one pixel. */
  private readonly sums: Uint8Array | Uint16Array;
  /** Where the samples of the first stored block go, and how far on those of the next in its row and column. */
  private readonly places: { first: number; across: number; down: number };

  constructor(
    private readonly layout: Layout,
    private readonly shrink: number,
  ) {
    const channels = (this.channels = channelsOf(layout));
    this.blocks = shrunkBy(layout, shrink);
    const { width, height } = uprightOf(this.blocks, layout.orientation);
    this.tiff = blankTiff({ ...layout, width, height });
    this.sums = shrink > 1 ? new Uint16Array(this.tiff.pixels.length) : this.tiff.pixels;

    const { transposes, mirrorsX, mirrorsY } = layout.orientation ?? {};
    const first = ((mirrorsY ? height - 1 : 0) * width + (mirrorsX ? width - 1 : 0)) * channels;
    const [x, y] = [mirrorsX ? -channels : channels, (mirrorsY ? -width : width) * channels];
    this.places = transposes ? { first, across: y, down: x } : { first, across: x, down: y };
  }

  /** What lies outside the picture is left out. */
  put(left: number, y: number, samples: Uint8Array): void {
    const { channels, shrink, sums, layout, places } = this;
    if (y < 0 || y >= layout.height) return;
    const row = places.first + Math.floor(y / shrink) * places.down;
    const end = Math.min(left + samples.length / channels, layout.width);
    for (let x = Math.max(left, 0), read = (x - left) * channels; x < end; x++) {
      const start = row + Math.floor(x / shrink) * places.across;
      for (let at = start; at < start + channels; at++) sums[at] = (sums[at] ?? 0) + (samples[read++] ?? 0);
    }
  }

  toTiff(): ArrayBuffer {
    const { channels, shrink, sums, layout, blocks, places, tiff } = this;
    if (shrink === 1) return tiff.file;
    // The last block of a row or a column may be cut short.
    const span = (index: number, length: number): number => Math.min(shrink, length - index * shrink);
    for (let y = 0; y < blocks.height; y++) {
      for (let x = 0; x < blocks.width; x++) {
        const count = span(x, layout.width) * span(y, layout.height);
        const start = places.first + y * places.down + x * places.across;
        for (let at = start; at < start + channels; at++)
          tiff.pixels[at] = Math.round((sums[at] ?? 0) / count);
      }
    }
    return tiff.file;
  }
}
