import { BlobfarmError, quoted } from '../blob/errors.js';

const FITS = ['inside', 'cover', 'contain'] as const;
const FORMATS = ['jpeg', 'png', 'webp', 'avif', 'auto'] as const;

export interface ImageSize {
  readonly width: number | undefined;
  readonly height: number | undefined;
}

export interface ImageLimits {
  readonly maxImageSide: number;
  /** When there are any, only these sizes are made. */
  readonly imageSizes: readonly ImageSize[];
}

/** A variant as a URL asks for it. */
export interface VariantRequest {
  /** A side that the URL leaves free is the side limit, which thereby counts in the variant's key. */
  readonly width: number;
  readonly height: number;
  readonly fit: (typeof FITS)[number];
  readonly format: (typeof FORMATS)[number] | undefined;
  readonly quality: number | undefined;
}

type Lookup = (name: string) => string | undefined;

/** Undefined when the URL asks for the original. */
export function parseVariantRequest(get: Lookup, limits: ImageLimits): VariantRequest | undefined {
  const width = wholeNumber(get, ['w', 'width'], limits.maxImageSide);
  const height = wholeNumber(get, ['h', 'height'], limits.maxImageSide);
  const quality = wholeNumber(get, ['q', 'quality'], 100);
  const fit = oneOf('fit', get('fit'), FITS);
  const format = oneOf('format', get('format')?.replace(/^jpg$/i, 'jpeg'), FORMATS);
  if ([width, height, quality, fit, format].every((value) => value === undefined)) return undefined;

  const { imageSizes } = limits;
  if (imageSizes.length > 0 && !imageSizes.some((size) => size.width === width && size.height === height)) {
    throw invalid(`w and h must be one of these sizes: ${imageSizes.map(formatSize).join(', ')}.`);
  }
  return {
    width: width ?? limits.maxImageSide,
    height: height ?? limits.maxImageSide,
    // With one side free there is nothing to crop or pad, so every fit is the same picture.
    fit: width && height && fit ? fit : 'inside',
    format,
    quality,
  };
}

/** `320x200`, `640` or `640x` for a width alone, `x480` for a height alone. */
export function parseImageSize(text: string): ImageSize | undefined {
  const [, width, height] = /^([1-9]\d{0,4})?(?:\s*[x×]\s*([1-9]\d{0,4})?)?$/i.exec(text.trim()) ?? [];
  if (!width && !height) return undefined;
  return { width: width ? Number(width) : undefined, height: height ? Number(height) : undefined };
}

function formatSize({ width, height }: ImageSize): string {
  return [width && `w=${width}`, height && `h=${height}`].filter(Boolean).join('&');
}

function wholeNumber(
  get: Lookup,
  [short, long]: readonly [string, string],
  most: number,
): number | undefined {
  const name = get(short) === undefined ? long : short;
  const text = get(name);
  if (text === undefined) return undefined;
  if ((get(long) ?? text) !== text) throw invalid(`${short} and ${long} are the same thing, but differ.`);
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= most) return Number(text);
  throw invalid(`${name} must be a whole number from 1 to ${most}, not ${quoted(text)}.`);
}

function oneOf<Choice extends string>(
  name: string,
  text: string | undefined,
  choices: readonly Choice[],
): Choice | undefined {
  const choice = choices.find((candidate) => candidate === text?.toLowerCase());
  if (choice || text === undefined) return choice;
  throw invalid(`${name} must be one of ${choices.join(', ')}; not ${quoted(text)}.`);
}

function invalid(message: string): BlobfarmError {
  return new BlobfarmError('invalid-parameter', message);
}
