import { BlobfarmError, quoted } from './errors.js';
import { nearMissOf } from './near-miss.js';

interface Kinds {
  string: string;
  number: number;
  boolean: boolean;
  'string or null': string | null;
  'string or number': string | number;
  'string or number or null': string | number | null;
  'list of strings': string[];
  'list of strings or null': string[] | null;
  object: object;
  'string or object': string | object;
}

/** The fields that an object may have, and the kind of each. All are optional. */
export type Shape = Readonly<Record<string, keyof Kinds>>;
export type Fields<Of extends Shape> = { [Name in keyof Of]?: Kinds[Of[Name]] };

/**
 * Checks a JSON body or the options of a library call. A misspelt `private`, or the string "false", is refused
 * rather than taken for something else. `noun` is what the caller calls one of them, such as "a field".
 */
export function checkFields<const Of extends Shape>(given: object, shape: Of, noun: string): Fields<Of> {
  for (const [name, value] of Object.entries(given) as [string, unknown][]) {
    const kind = Object.hasOwn(shape, name) ? shape[name] : undefined;
    if (!kind) {
      const meant = nearMissOf(name, Object.keys(shape));
      const advice = meant ? ` Did you mean ${meant}?` : '';
      throw invalid(
        `${quoted(name)} is not ${noun} here; there are ${Object.keys(shape).join(', ')}.${advice}`,
      );
    }
    if (value !== undefined && !kind.split(' or ').includes(kindOf(value))) {
      throw invalid(`${name} must be ${kind === 'object' ? 'an' : 'a'} ${kind}.`);
    }
  }
  return given;
}

function kindOf(value: unknown): string {
  if (Array.isArray(value) && value.every((item) => typeof item === 'string')) return 'list of strings';
  return value === null ? 'null' : typeof value;
}

function invalid(message: string): BlobfarmError {
  return new BlobfarmError('invalid-parameter', message);
}
