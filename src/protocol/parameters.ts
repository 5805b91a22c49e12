import { BlobfarmError, quoted } from '../blob/errors.js';
import { refuseNearMisses } from '../blob/near-miss.js';
import { pairsOf } from './query.js';

/** A query string whose names ignore case, as on IIS. */
export class Parameters {
  private readonly values = new Map<string, string[]>();

  constructor(url: string) {
    for (const [name, value] of pairsOf(url)) {
      const key = name.toLowerCase();
      const earlier = this.values.get(key);
      if (earlier) earlier.push(value);
      else this.values.set(key, [value]);
    }
  }

  /** Two different values are refused: a cache or firewall in front might have read the other one. */
  get(name: string): string | undefined {
    const [value, ...others] = this.values.get(name.toLowerCase()) ?? [];
    if (others.every((other) => other === value)) return value;
    throw new BlobfarmError('invalid-parameter', `${name} is given more than once.`);
  }

  /** Refuses a name that is nearly one of these. Any other, such as a cache buster, stays harmless. */
  expect(known: readonly string[]): this {
    refuseNearMisses(this.values.keys(), known, 'a parameter');
    return this;
  }

  /** The names are in lower case. */
  drop(names: readonly string[]): void {
    for (const name of names) this.values.delete(name);
  }

  flag(name: string): boolean | undefined {
    const value = this.get(name);
    return value === undefined ? undefined : parseFlag(name, value);
  }
}

/** A bare `?download` is true, and so is a ticked checkbox. */
export function parseFlag(name: string, text: string): boolean {
  if (/^(1|true|yes|on|)$/i.test(text.trim())) return true;
  if (/^(0|false|no|off)$/i.test(text.trim())) return false;
  throw new BlobfarmError('invalid-parameter', `${name} must be 1 or 0, not ${quoted(text)}.`);
}
