// Numbers in a picture's address are often computed, and so come as programs and locales print them.

/** In a query string the plus of `3.2e+2` arrives as a space. */
const NUMBER = /^\+?((?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+ ]?\d+)?) ?([a-z%]*)$/;

const WITH_THOUSANDS = /^([1-9]\d{0,2}),(\d{3})$/;

/**
 * A number that is not negative, with or without its unit. Undefined for anything else, and for such as `1,024` where
 * that may as well be a whole number of up to `most`.
 */
export function parseNumber(text: string, unit: string, most: number): number | undefined {
  const [, digits, suffix] = NUMBER.exec(text.trim().toLowerCase()) ?? [];
  if (digits === undefined || (suffix && suffix !== unit)) return undefined;
  if (WITH_THOUSANDS.test(digits) && Number(digits.replace(',', '')) <= most) return undefined;
  return Number(digits.replace(',', '.').replace(' ', '+'));
}

/** Whole pixels from 1 to `most`. A sliver of a pixel counts as one. */
export function parsePixels(text: string, most: number): number | undefined {
  const number = parseNumber(text, 'px', most);
  return number && Math.round(number) <= most ? Math.max(Math.round(number), 1) : undefined;
}

/** A whole number from 1 to 100. Below 1 it is a share, as a canvas takes it: 0.8 is 80. */
export function parsePercentage(text: string, most: number): number | undefined {
  const number = parseNumber(text, '%', most);
  if (!number || Math.round(number) > most) return undefined;
  return Math.max(Math.round(number < 1 && !text.includes('%') ? number * 100 : number), 1);
}

/** From 0 to 1, in hundredths: `0.3` or `30%`. */
export function parseShare(text: string): number | undefined {
  const number = parseNumber(text, '%', 1);
  if (number === undefined) return undefined;
  const hundredths = Math.round(text.includes('%') ? number : number * 100);
  return hundredths <= 100 ? hundredths / 100 : undefined;
}
