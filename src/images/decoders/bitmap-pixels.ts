import { strideOf, type Bitmap } from './bitmap.js';
import type { Raster } from './raster.js';

/** What a zero is followed by in a run-length bitmap. A higher number counts pixels that follow one by one. */
const [END_OF_ROW, END_OF_BITMAP, JUMP] = [0, 1, 2];

export function drawBitmap(bitmap: Bitmap, bytes: Buffer, raster: Pick<Raster, 'put' | 'channels'>): void {
  const { width, height, depth, palette, masks, stencilStart } = bitmap;
  const rows = (): Iterable<Uint32Array> => (bitmap.isRunLength ? runLengthRows : plainRows)(bitmap, bytes);
  const [red, green, blue, alpha] = [
    fieldOf(masks[0]),
    fieldOf(masks[1]),
    fieldOf(masks[2]),
    fieldOf(masks[3]),
  ];
  // Many programs write a fourth channel and leave it at zero. They do not mean an invisible picture.
  const usesAlpha = masks[3] !== 0 && hasAnyBit(rows(), masks[3]);
  const isStencilled = (x: number, y: number): boolean =>
    stencilStart !== undefined && bitsAt(bytes, stencilStart + y * strideOf(width, 1), x, 1) === 1;

  const samples = new Uint8Array(width * raster.channels);
  let y = 0;
  for (const row of rows()) {
    for (let x = 0, at = 0; x < width; x++) {
      const value = row[x] ?? 0;
      const pixel = depth <= 8 ? (palette[value] ?? 0) : value;
      samples[at++] = red(pixel);
      samples[at++] = green(pixel);
      samples[at++] = blue(pixel);
      if (bitmap.hasAlpha) samples[at++] = usesAlpha ? alpha(pixel) : isStencilled(x, y) ? 0 : 255;
    }
    raster.put(0, bitmap.isTopDown ? y : height - 1 - y, samples);
    y++;
  }
}

/** Reads the masked bits of a pixel as a number from 0 to 255. */
function fieldOf(mask: number): (pixel: number) => number {
  const shift = 31 - Math.clz32(mask & -mask);
  const scale = mask === 0 ? 0 : 255 / (mask >>> shift);
  return (pixel) => Math.round(((pixel & mask) >>> shift) * scale);
}

function hasAnyBit(rows: Iterable<Uint32Array>, mask: number): boolean {
  for (const row of rows) if (row.some((pixel) => (pixel & mask) !== 0)) return true;
  return false;
}

/** For pixels of up to 8 bits, of which the leftmost has a byte's highest bits. Zero past the end. */
function bitsAt(bytes: Buffer, start: number, index: number, depth: number): number {
  const bit = index * depth;
  return ((bytes[start + Math.floor(bit / 8)] ?? 0) >> (8 - depth - (bit % 8))) & ((1 << depth) - 1);
}

function* plainRows({ width, height, depth, pixelsStart }: Bitmap, bytes: Buffer): Iterable<Uint32Array> {
  const row = new Uint32Array(width);
  const size = depth / 8;
  for (let y = 0; y < height; y++) {
    const start = pixelsStart + y * strideOf(width, depth);
    for (let x = 0; x < width; x++)
      row[x] = depth <= 8 ? bitsAt(bytes, start, x, depth) : bytes.readUIntLE(start + x * size, size);
    yield row;
  }
}

/** Pixels that the runs leave out have the palette's first colour. */
function* runLengthRows({ width, height, depth, pixelsStart }: Bitmap, bytes: Buffer): Iterable<Uint32Array> {
  const row = new Uint32Array(width);
  let at = pixelsStart;
  let x = 0;
  let nextY = 0;
  const paint = (count: number, start: number, period: number): void => {
    for (let index = 0; index < count && x < width; index++)
      row[x++] = bitsAt(bytes, start, index % period, depth);
  };
  for (let y = 0; y < height; y++) {
    while (nextY === y) {
      const count = bytes.readUInt8(at++);
      const code = bytes.readUInt8(at++);
      if (count > 0) {
        paint(count, at - 1, 8 / depth);
      } else if (code === END_OF_ROW) {
        x = 0;
        nextY++;
      } else if (code === END_OF_BITMAP) {
        nextY = height;
      } else if (code === JUMP) {
        x += bytes.readUInt8(at++);
        nextY += bytes.readUInt8(at++);
      } else {
        paint(code, at, code);
        at += 2 * Math.ceil((code * depth) / 16);
      }
    }
    yield row;
    row.fill(0);
  }
}
