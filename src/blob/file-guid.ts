import { randomUUID } from 'node:crypto';
import { BlobfarmError, quoted } from './errors.js';

/** A GUID in lower case with hyphens. */
export type FileGuid = string & { readonly brand: 'FileGuid' };

// Not a UUID check: SQL Server's sequential GUIDs carry no version or variant bits.
const CANONICAL = /^[0-9a-f]{8}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{12}$/;
const WITHOUT_HYPHENS = /^([0-9a-f]{8})([0-9a-f]{4})([0-9a-f]{4})([0-9a-f]{4})([0-9a-f]{12})$/;
const BRACKETED = /^\{(.*)\}$|^\((.*)\)$/;
const ALL_ZEROS = '00000000-0000-0000-0000-000000000000';

/** Takes a GUID in any case, with or without hyphens, braces or parentheses. */
export function parseFileGuid(text: string | undefined): FileGuid {
  if (text === undefined || text === '') {
    throw new BlobfarmError('invalid-file-guid', 'FileGuid is missing.');
  }
  const guid = CANONICAL.test(text) ? text : normalize(text);
  if (guid === ALL_ZEROS) throw new BlobfarmError('invalid-file-guid', 'FileGuid cannot be all zeros.');
  return guid as FileGuid;
}

function normalize(text: string): string {
  const guid = text
    .trim()
    .toLowerCase()
    .replace(BRACKETED, '$1$2')
    .replace(WITHOUT_HYPHENS, '$1-$2-$3-$4-$5');
  if (CANONICAL.test(guid)) return guid;
  throw new BlobfarmError(
    'invalid-file-guid',
    `FileGuid ${quoted(text)} is not a GUID such as 3f2504e0-4f89-41d3-9a0c-0305e82c3301.`,
  );
}

export function newFileGuid(): FileGuid {
  return randomUUID() as FileGuid;
}

/** The FileGuid that a text holds, in any of its forms. The text may be a whole address. */
export function fileGuidIn(text: string): FileGuid | undefined {
  const found = /(?<![0-9a-f])[0-9a-f]{8}(-?)(?:[0-9a-f]{4}\1){3}[0-9a-f]{12}(?![0-9a-f])/i.exec(text)?.[0];
  return found === undefined ? undefined : (normalize(found) as FileGuid);
}
