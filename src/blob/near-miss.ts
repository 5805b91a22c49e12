import leven from 'leven';
import { BlobfarmError, quoted } from './errors.js';

/** Shorter names are one slip away from too many others. */
const SHORTEST = 4;
/** From this length on, a name is still recognised with two slips, or one in its first letter. */
const LONG = 7;

/** The known name that someone who typed `given` most likely meant, if any. */
export function nearMissOf(given: string, known: readonly string[]): string | undefined {
  const typed = lettersOf(given);
  const slipsTo = (name: string): number => slipsBetween(typed, lettersOf(name));
  const isNear = (name: string): boolean =>
    name.length >= LONG
      ? slipsTo(name) <= (lettersOf(name)[0] === typed[0] ? 2 : 1)
      : name.length >= SHORTEST && slipsTo(name) <= (lettersOf(name)[0] === typed[0] ? 1 : 0);
  return known.filter(isNear).sort((one, other) => slipsTo(one) - slipsTo(other))[0];
}

/**
 * For names that are ignored when they are unknown. A misspelt `private` would publish a file, and a misspelt filter
 * would select them all. Case does not count. `noun` is what the caller calls one, such as "a parameter".
 */
export function refuseNearMisses(given: Iterable<string>, known: readonly string[], noun: string): void {
  const spellings = new Set(known.map((name) => name.toLowerCase()));
  for (const name of given) {
    const meant = spellings.has(name.toLowerCase()) ? undefined : nearMissOf(name, known);
    if (meant)
      throw new BlobfarmError(
        'invalid-parameter',
        `${quoted(name)} is not ${noun} here. Did you mean ${meant}?`,
      );
  }
}

/** `page_size` is `pageSize` in another convention, and `isPrivate` is `private`. */
function lettersOf(name: string): string {
  return name
    .toLowerCase()
    .replace(/[-_\s]/g, '')
    .replace(/^is(?=.{4})/, '');
}

/** Two neighbours that changed places are one slip. */
function slipsBetween(typed: string, name: string): number {
  const distance = leven(typed, name, { maxDistance: 3 });
  if (distance !== 2) return distance;
  const at = Array.from(name).findIndex((letter, index) => letter !== typed[index]);
  const swapped = name.slice(0, at) + name.charAt(at + 1) + name.charAt(at) + name.slice(at + 2);
  return swapped === typed ? 1 : 2;
}
