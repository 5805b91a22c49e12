import { BlobfarmError, quoted } from '../blob/errors.js';
import { parseNumber, parsePercentage, parsePixels, parseShare } from './numbers.js';

/** With --image-sizes, so that `dpr` is no way to every other size. */
const USUAL_DENSITIES = [1, 1.5, 2, 3];
const MAX_DENSITY = 5;

const MAX_LISTED_SIDE = 99_999;

/** `0.3,0.6`, and with decimal commas `0,3;0,6`, `0,3 0,6` or `0,3,0,6`. */
const FOCUS_SPELLINGS = [/^([^,; ]+),([^,; ]+)$/, /^([^; ]+?)(?:[,;]? |;)([^; ]+)$/, /^(\d+,\d+),(\d+,\d+)$/];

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
  /** Whether the URL gives a side at all. */
  readonly isSized?: boolean;
  readonly fit: (typeof FITS)[number];
  readonly format: (typeof FORMATS)[number] | undefined;
  readonly quality: number | undefined;
  /** What `cover` keeps: a point, as shares of the width and height, or the busiest part. By default, the centre. */
  readonly focus?: Focus | undefined;
  /** Its parameters in one spelling and order, which a link that is limited to it signs. */
  readonly query: string;
}

export type Focus = 'attention' | readonly [x: number, y: number];

type Lookup = (name: string) => string | undefined;

/** Undefined when the URL asks for the original. */
export function parseVariantRequest(get: Lookup, limits: ImageLimits): VariantRequest | undefined {
  const width = wholeNumber(get, ['w', 'width'], limits.maxImageSide, parsePixels);
  const height = wholeNumber(get, ['h', 'height'], limits.maxImageSide, parsePixels);
  const quality = wholeNumber(get, ['q', 'quality'], 100, parsePercentage);
  const fit = oneOf('fit', get('fit'), FITS);
  const format = oneOf('format', get('format')?.replace(/^jpg$/i, 'jpeg'), FORMATS);
  if ([width, height, quality, fit, format].every((value) => value === undefined)) return undefined;

  const { imageSizes } = limits;
  if (imageSizes.length > 0 && !imageSizes.some((size) => size.width === width && size.height === height)) {
    throw invalid(`w and h must be one of these sizes: ${imageSizes.map(formatSize).join(', ')}.`);
  }
  const density = parseDensity(get('dpr'), imageSizes.length > 0);
  const focus = parseFocus(get('focus'));
  const given = { w: width, h: height, dpr: density, fit, focus, format, q: quality };
  // Both sides by the same factor, so that the box keeps its shape at the limit.
  const scale = Math.min(density ?? 1, limits.maxImageSide / Math.max(width ?? 1, height ?? 1));
  const sideOf = (side: number | undefined): number =>
    side ? Math.max(Math.round(side * scale), 1) : limits.maxImageSide;
  // With one side free there is nothing to crop or pad, so every fit is the same picture.
  const effectiveFit = width && height ? (fit ?? (focus ? 'cover' : 'inside')) : 'inside';
  return {
    width: sideOf(width),
    height: sideOf(height),
    isSized: (width ?? height) !== undefined,
    fit: effectiveFit,
    format,
    quality,
    focus: effectiveFit === 'cover' ? focus : undefined,
    query: Object.entries(given)
      .flatMap(([name, value]) => (value === undefined ? [] : `${name}=${String(value)}`))
      .join('&'),
  };
}

/** For a link: the parameters as in a URL, or as an object. */
export function parseVariantOption(given: string | object, limits: ImageLimits): VariantRequest {
  const entries = typeof given === 'string' ? [...new URLSearchParams(given)] : Object.entries(given);
  const present = entries.filter(([, value]) => value !== undefined && value !== null);
  const values = new Map(present.map(([name, value]) => [name.toLowerCase(), String(value)]));
  const unread = new Set(values.keys());
  const variant = parseVariantRequest((name) => (unread.delete(name), values.get(name)), limits);
  if (variant && unread.size === 0) return variant;
  throw invalid('variant must hold picture parameters and nothing else, such as "w=320&format=webp".');
}

function parseDensity(text: string | undefined, isLimited: boolean): number | undefined {
  if (text === undefined) return undefined;
  // Screens report such numbers as 2.625 and 1.100000023841858.
  const density = Math.round((parseNumber(text, 'x', MAX_DENSITY) ?? 0) * 100) / 100;
  if (density <= 0 || density > MAX_DENSITY)
    throw invalid(`dpr must be a number above 0 and up to ${MAX_DENSITY}, not ${quoted(text)}.`);
  return isLimited ? (USUAL_DENSITIES.find((usual) => usual >= density) ?? USUAL_DENSITIES.at(-1)) : density;
}

function parseFocus(text: string | undefined): Focus | undefined {
  if (text === undefined) return undefined;
  if (text.toLowerCase() === 'attention') return 'attention';
  const parts = FOCUS_SPELLINGS.map((spelling) => spelling.exec(text.trim())).find(Boolean);
  const [x, y] = parts?.slice(1).map(parseShare) ?? [];
  if (x !== undefined && y !== undefined) return [x, y];
  throw invalid(
    `focus must be "attention", or two numbers from 0 to 1 such as 0.3,0.6; not ${quoted(text)}.`,
  );
}

/** `320x200`, `640` or `640x` for a width alone, `x480` for a height alone. */
export function parseImageSize(text: string): ImageSize | undefined {
  // The x of `px` parts nothing.
  const given = text.split(/(?<!p)x|×/i).map((side) => side.trim());
  const [width, height] = given.map((side) => parsePixels(side, MAX_LISTED_SIDE));
  const isRead = given.length <= 2 && given.every((side, index) => !side || [width, height][index]);
  return isRead && (width ?? height) ? { width, height } : undefined;
}

function formatSize({ width, height }: ImageSize): string {
  return [width && `w=${width}`, height && `h=${height}`].filter(Boolean).join('&');
}

function wholeNumber(
  get: Lookup,
  [short, long]: readonly [string, string],
  most: number,
  parse: (text: string, most: number) => number | undefined,
): number | undefined {
  const [first, second] = [short, long].map((name) => {
    const text = get(name);
    const number = text === undefined ? undefined : parse(text, most);
    if (text === undefined || number) return number;
    const hint = text.includes(',') ? ' Write it without a comma.' : '';
    throw invalid(`${name} must be a number from 1 to ${most}, not ${quoted(text)}.${hint}`);
  });
  if (first && second && first !== second)
    throw invalid(`${short} and ${long} are the same thing, but differ.`);
  return first ?? second;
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
