import { BlobfarmError, quoted } from '../blob/errors.js';
import { parseFileGuid, type FileGuid } from '../blob/file-guid.js';

/** A misspelt `private`, or the string "false", is refused rather than taken for something else. */
export function checkOptions<Options extends object>(
  options: Options,
  kinds: Readonly<Record<keyof Options, string>>,
): void {
  if (Object(options) !== options) throw invalid('The options must be an object.');
  const known = new Map<string, string>(Object.entries(kinds));
  for (const [name, value] of Object.entries(options) as [string, unknown][]) {
    const kind = known.get(name);
    if (!kind)
      throw invalid(`${quoted(name)} is not an option here; there are ${[...known.keys()].join(', ')}.`);
    if (value !== undefined && !kind.split(' or ').includes(kindOf(value)))
      throw invalid(`${name} must be a ${kind}.`);
  }
}

export function fileGuidOf(given: unknown): FileGuid {
  if (typeof given === 'string' || given === undefined) return parseFileGuid(given);
  throw new BlobfarmError('invalid-file-guid', 'FileGuid must be a string.');
}

function kindOf(value: unknown): string {
  if (Array.isArray(value) && value.every((item) => typeof item === 'string')) return 'list of strings';
  return value === null ? 'null' : typeof value;
}

function invalid(message: string): BlobfarmError {
  return new BlobfarmError('invalid-parameter', message);
}
