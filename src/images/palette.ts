// Resizing blends a palette's few colours into thousands, so a smaller picture can be a much larger file.
import sharp, { type PngOptions, type ResizeOptions, type Sharp } from 'sharp';
import { areaOf, type Size } from './geometry.js';

/** Ever smaller and coarser. A `quality` takes only as many colours as it needs. */
const PALETTES: readonly PngOptions[] = [
  { quality: 100 },
  { quality: 60 },
  { quality: 20 },
  { colours: 16 },
  { colours: 4 },
];

/** Each try takes about a third of a second for a megapixel. */
const SEARCHED_UP_TO = 1920 * 1200;

/** A root mean square, in levels of 255, that is hard to see. */
const SLIGHT_ERROR = 5;

/** A PNG of at most 256 colours. */
export interface PaletteFile {
  readonly bytes: number;
  readonly colours: number;
}

/** Beyond what any PNG takes. Measured: a search holds the pixels that it compares. */
export function costOfPalette(size: Size): number {
  return areaOf(size) <= SEARCHED_UP_TO ? areaOf(size) * 36 : 0;
}

/**
 * The truest PNG that is no larger than the original. The last resort blends nothing: it picks pixels, and so keeps
 * the original's colours and about its bytes for each pixel.
 */
export async function encodeWithin(
  original: PaletteFile,
  size: Size,
  inFullColour: Buffer,
  resized: (kernel?: ResizeOptions['kernel']) => Sharp,
): Promise<Buffer> {
  const picked = await encode(resized('nearest'), { colours: Math.min(original.colours, 256) });
  const lastResort = picked.length < inFullColour.length ? picked : inFullColour;
  if (areaOf(size) > SEARCHED_UP_TO) return lastResort;

  const truth = await pixelsOf(inFullColour);
  const errorOf = async (png: Buffer): Promise<number> => distance(truth, await pixelsOf(png));
  const maxError = Math.max(await errorOf(picked), picked.length > original.bytes ? SLIGHT_ERROR : 0);
  for (const palette of PALETTES) {
    const blended = await encode(sharp(inFullColour), palette);
    if ((await errorOf(blended)) > maxError) break;
    if (blended.length <= original.bytes) return blended;
  }
  return lastResort;
}

async function encode(picture: Sharp, palette: PngOptions): Promise<Buffer> {
  const png = await picture.png({ ...palette, dither: 0, effort: 4, compressionLevel: 9 }).toBuffer();
  return withoutResolution(png);
}

/** libvips always writes this chunk, whose 21 bytes decide the matter for an icon. */
function withoutResolution(png: Buffer): Buffer {
  for (let at = 8, end; at < png.length; at = end) {
    end = at + 12 + png.readUInt32BE(at);
    if (png.toString('latin1', at + 4, at + 8) === 'pHYs')
      return Buffer.concat([png.subarray(0, at), png.subarray(end)]);
  }
  return png;
}

/** On grey, so that the colour of a transparent pixel does not count. */
function pixelsOf(png: Buffer): Promise<Buffer> {
  return sharp(png).flatten({ background: '#808080' }).raw().toBuffer();
}

function distance(a: Buffer, b: Buffer): number {
  let sum = 0;
  for (let at = 0; at < a.length; at++) sum += ((a[at] ?? 0) - (b[at] ?? 0)) ** 2;
  return Math.sqrt(sum / a.length);
}
