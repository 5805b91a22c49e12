import sharp from 'sharp';
import { decodeText } from '../../blob/text.js';
import { areaOf, scaled, sizeOfVariant, type Size } from '../geometry.js';
import type { Source } from '../source.js';
import type { OutputFormat, Variant } from '../variant.js';
import { openNative } from './native.js';
import type { Picture } from './picture.js';

/** These encoders hold the whole variant many times over. More would not fit in the default --image-memory. */
const ENLARGED_UP_TO: Partial<Record<OutputFormat, number>> = { webp: 2048 * 2048, avif: 2048 * 2048 };

/** The density at which libvips gives an SVG its own size, and the highest that sharp takes. */
const OWN_DENSITY = 72;
const MAX_DENSITY = 100_000;

const DECLARATION = /^\s*<\?xml\s[^>]*>/;

export async function openSvg(source: Source, variant: Variant): Promise<Picture> {
  let input = source.input as Buffer;
  const open = (): Promise<Picture> => openNative({ format: 'svg', input }, variant);
  const picture = await open().catch(() => {
    input = inUtf8(input);
    return open();
  });
  const { width, height } = sizeOfVariant(picture.upright, variant, Infinity);
  if (!variant.enlargesSvg || (width <= picture.size.width && height <= picture.size.height)) return picture;

  // sharp draws an SVG at the size that it is resized to, so the edges stay sharp.
  const upright = await exactShapeOf(input, picture.upright);
  const size = sizeOfVariant(upright, variant, Infinity);
  const maxPixels = Math.max(ENLARGED_UP_TO[variant.format] ?? Infinity, areaOf(picture.size));
  return { ...picture, size: scaled(size, Math.min(Math.sqrt(maxPixels / areaOf(size)), 1)) };
}

/** libvips reads only UTF-8, and refuses it under a declaration that says otherwise, as .NET writes one. */
function inUtf8(bytes: Buffer): Buffer {
  const guessed = decodeText(bytes);
  const label = /\sencoding\s*=\s*["']([\w-]+)/.exec(DECLARATION.exec(guessed)?.[0] ?? '')?.[1];
  const text = label && !/^(utf|ucs|unicode)/i.test(label) ? (decodeAs(label, bytes) ?? guessed) : guessed;
  return Buffer.from(text.replace(DECLARATION, '').trimStart());
}

/** Undefined if the label is unknown, or the file was saved again in another encoding. */
function decodeAs(label: string, bytes: Buffer): string | undefined {
  try {
    // Unless it streams, Node 20 reads Windows-1252 as Latin-1, which has no euro sign or curly quotes.
    const text = new TextDecoder(label, { fatal: true }).decode(bytes, { stream: true });
    return DECLARATION.test(text) ? text : undefined;
  } catch {
    return undefined;
  }
}

/** The header rounds 24×13.5 to whole pixels, which shows when it is ten times as large. */
async function exactShapeOf(input: Buffer, rounded: Size): Promise<Size> {
  const zoom = Math.max(4096 / Math.max(rounded.width, rounded.height), 1);
  const density = Math.min(OWN_DENSITY * zoom, MAX_DENSITY);
  return sharp(input, { density, limitInputPixels: false }).metadata();
}
