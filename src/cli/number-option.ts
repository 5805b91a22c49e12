import { InvalidArgumentError, Option } from 'commander';
import type { Kind } from '../node/setting-kinds.js';

/** A count, size or duration that is a command's own, and no setting of a node. */
export function numberOption(flag: string, kind: Kind<number>, fallback: string, help: string): Option {
  return new Option(`${flag} <${kind.placeholder}>`, help)
    .default(kind.parse(fallback), fallback)
    .argParser((text) => {
      const value = kind.parse(text.trim());
      if (value === undefined) throw new InvalidArgumentError(`It must be ${kind.allowed}.`);
      return value;
    });
}
