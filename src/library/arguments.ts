// The library's caller may be JavaScript, so no type is trusted.
import { BlobfarmError } from '../blob/errors.js';
import { checkFields, type Shape } from '../blob/fields.js';
import { parseFileGuid, type FileGuid } from '../blob/file-guid.js';

export function checkOptions<Options extends object>(
  options: Options,
  shape: Readonly<Record<keyof Options, Shape[string]>>,
): void {
  if (Object(options) !== options)
    throw new BlobfarmError('invalid-parameter', 'The options must be an object.');
  checkFields(options, shape, 'an option');
}

export function fileGuidOf(given: unknown): FileGuid {
  if (typeof given === 'string' || given === undefined) return parseFileGuid(given);
  throw new BlobfarmError('invalid-file-guid', 'FileGuid must be a string.');
}
