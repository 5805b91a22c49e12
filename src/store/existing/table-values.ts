// Someone else writes an existing table, so any value can be NULL, or not what its column promises.
import { DateTime, type Zone } from 'luxon';
import { lookup } from 'mime-types';
import { isContentType, mediaTypeOf, UNKNOWN_TYPE } from '../../blob/content-type.js';
import { MAX_NAME_LENGTH } from '../../blob/file-name.js';
import { DAY, SECOND } from '../../blob/quantities.js';

/** The classic column has so many characters, which cuts the types of Office documents short. */
export const CLASSIC_TYPE_LENGTH = 50;

const JULIAN_DAY_OF_1970 = 2_440_587.5;
const TICKS_OF_1970 = 621_355_968_000_000_000;

export function usableName(stored: string | null, fallback: string): string {
  const name = (stored ?? '').replace(/\p{Cc}/gu, ' ').trim();
  return name.slice(0, MAX_NAME_LENGTH).toWellFormed() || fallback;
}

export function usableContentType(stored: string | null, name: string): string {
  const declared = (stored ?? '').trim();
  const usable = [declared, mediaTypeOf(declared)].find(isContentType);
  const byName = name.includes('.') && lookup(name);
  const cutShort =
    usable !== undefined && usable.length >= CLASSIC_TYPE_LENGTH && byName && byName.startsWith(usable);
  if (usable === undefined || usable.toLowerCase() === UNKNOWN_TYPE || cutShort)
    return byName || UNKNOWN_TYPE;
  return usable;
}

/** A date without an offset is in `zone`. Null for what no HTTP date can say, such as `infinity`. */
export function usableDate(stored: string | null, zone: Zone): Date | null {
  const text = (stored ?? '').trim();
  const isNumber = /^\d+(\.\d+)?$/.test(text);
  // A time alone would be read as today's.
  if (!isNumber && !/^\d{4}-/.test(text)) return null;
  const date = isNumber
    ? new Date(millisecondsOf(Number(text)))
    : DateTime.fromISO(text.replace(' ', 'T').replace(' ', ''), { zone }).toJSDate();
  return date.getUTCFullYear() >= 1 && date.getUTCFullYear() <= 9999 ? date : null;
}

/** A Julian day, Unix seconds, Unix milliseconds or .NET ticks: for dates of our age they lie far apart. */
function millisecondsOf(number: number): number {
  if (number > 1e6 && number < 1e7) return Math.round((number - JULIAN_DAY_OF_1970) * DAY);
  if (number < 1e11) return Math.round(number * SECOND);
  return number < 1e14 ? number : Math.round((number - TICKS_OF_1970) / 10_000);
}
