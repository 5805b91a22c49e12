// The header of a Windows bitmap: in a BMP file, or in an icon. Offsets are those of BITMAPV5HEADER.
import { BlobfarmError } from '../../blob/errors.js';
import type { Size } from '../geometry.js';

/** Enough for the longest header and a palette of 256 colours. */
export const BMP_HEAD_SIZE = 2048;

const FILE_HEADER_SIZE = 14;

/** The sizes of a header, by which its versions are told apart. */
const [CORE, INFO, WITH_ALPHA, OS2, V5] = [12, 40, 56, 64, 124];

const [PLAIN, RLE8, RLE4, BIT_FIELDS, ALPHA_BIT_FIELDS] = [0, 1, 2, 3, 6];
const DEPTHS: Record<number, readonly number[]> = {
  [PLAIN]: [1, 2, 4, 8, 16, 24, 32],
  [RLE8]: [8],
  [RLE4]: [4],
  [BIT_FIELDS]: [16, 32],
  [ALPHA_BIT_FIELDS]: [16, 32],
};

export interface Bitmap extends Size {
  readonly isTopDown: boolean;
  /** Bits for each pixel. Up to 8, they are an index into the palette. */
  readonly depth: number;
  readonly isRunLength: boolean;
  /** As 0xRRGGBB. */
  readonly palette: readonly number[];
  /** The bits of a pixel, or of its colour in the palette, that hold red, green, blue and alpha. */
  readonly masks: readonly [number, number, number, number];
  readonly hasAlpha: boolean;
  readonly pixelsStart: number;
  /** Where an icon has one more bit for each pixel, which is set if that is transparent. */
  readonly stencilStart?: number;
  readonly profile?: { readonly start: number; readonly size: number } | undefined;
}

/** Rows are padded to four bytes. */
export function strideOf(width: number, depth: number): number {
  return Math.ceil((width * depth) / 32) * 4;
}

export function parseBmp(head: Buffer, fileSize: number): Bitmap {
  const header = head.subarray(FILE_HEADER_SIZE);
  const declaredStart = head.readUInt32LE(10);
  const bitmap = parseHeader(header, declaredStart ? declaredStart - FILE_HEADER_SIZE : Infinity, false);
  const hasProfile = header.readUInt32LE(0) === V5 && header.toString('latin1', 56, 60) === 'DEBM';
  return requireWhole(fileSize, {
    ...bitmap,
    pixelsStart: declaredStart || FILE_HEADER_SIZE + bitmap.pixelsStart,
    profile: hasProfile
      ? { start: FILE_HEADER_SIZE + header.readUInt32LE(112), size: header.readUInt32LE(116) }
      : undefined,
  });
}

export function parseIconBitmap(bytes: Buffer): Bitmap {
  const bitmap = parseHeader(bytes, Infinity, true);
  // The header counts the rows of the stencil too.
  const height = Math.ceil(bitmap.height / 2);
  const stencilStart = bitmap.pixelsStart + height * strideOf(bitmap.width, bitmap.depth);
  return requireWhole(bytes.length, { ...bitmap, height, hasAlpha: true, stencilStart });
}

function parseHeader(header: Buffer, paletteLimit: number, isIcon: boolean): Bitmap {
  const size = header.readUInt32LE(0);
  const isCore = size === CORE;
  const width = isCore ? header.readUInt16LE(4) : header.readInt32LE(4);
  const height = isCore ? header.readUInt16LE(6) : header.readInt32LE(8);
  const depth = header.readUInt16LE(isCore ? 10 : 14);
  const compression = isCore ? PLAIN : header.readUInt32LE(16);
  if (width <= 0 || height === 0) throw new Error(`The bitmap has ${width}×${height} pixels.`);
  if (!DEPTHS[compression]?.includes(depth)) {
    throw new BlobfarmError(
      'unsupported-type',
      `A bitmap with ${depth} bits a pixel and compression ${compression} is not resized.`,
    );
  }

  const maskCount = compression === ALPHA_BIT_FIELDS ? 4 : compression === BIT_FIELDS ? 3 : 0;
  const mask = (index: number): number => header.readUInt32LE(INFO + 4 * index);
  const namesAlpha =
    maskCount === 4 || (size >= WITH_ALPHA && size !== OS2 && (maskCount > 0 || depth === 32));
  const alpha = namesAlpha ? mask(3) : isIcon && depth === 32 ? 0xff000000 : 0;
  const usual = depth === 16 ? ([0x7c00, 0x3e0, 0x1f] as const) : ([0xff0000, 0xff00, 0xff] as const);

  // Masks that the header has no room for follow it.
  const paletteStart = Math.max(size, maskCount > 0 ? INFO + 4 * maskCount : 0);
  const entrySize = isCore ? 3 : 4;
  const declared = (isCore ? 0 : header.readUInt32LE(32)) || (depth <= 8 ? 2 ** depth : 0);
  const length = depth <= 8 ? Math.min(declared, 2 ** depth, (paletteLimit - paletteStart) / entrySize) : 0;
  return {
    width,
    height: Math.abs(height),
    isTopDown: height < 0,
    depth,
    isRunLength: compression === RLE8 || compression === RLE4,
    palette: Array.from({ length }, (_, index) => header.readUIntLE(paletteStart + index * entrySize, 3)),
    masks: maskCount > 0 ? [mask(0), mask(1), mask(2), alpha] : [...usual, alpha],
    hasAlpha: alpha !== 0,
    pixelsStart: paletteStart + declared * entrySize,
  };
}

/** Some programs do not pad the last row. */
function requireWhole(size: number, bitmap: Bitmap): Bitmap {
  const { width, height, depth, isRunLength, pixelsStart } = bitmap;
  const needed = isRunLength ? 2 : (height - 1) * strideOf(width, depth) + Math.ceil((width * depth) / 8);
  if (pixelsStart + needed > size) throw new Error('The bitmap is cut short.');
  return bitmap;
}
