import { decodeBytes } from '../../blob/text.js';

export const PATH = '/api/uploads';
export const VERSION = '1.0.0';
export const BYTES_TYPE = 'application/offset+octet-stream';
export const EXTENSIONS = [
  'creation',
  'creation-with-upload',
  'creation-defer-length',
  'termination',
  'expiration',
];

/** By names in lower case. A name may come without a value. Undefined if the header is malformed. */
export function parseUploadMetadata(header: string): Map<string, string | undefined> | undefined {
  const values = new Map<string, string | undefined>();
  for (const pair of header ? header.split(',') : []) {
    const [, name, value] = /^ *([!-~]+)(?: ([A-Za-z0-9+/]*={0,2}))? *$/.exec(pair) ?? [];
    if (name === undefined || values.has(name.toLowerCase())) return undefined;
    values.set(name.toLowerCase(), value ? decodeBytes(Buffer.from(value, 'base64')) : undefined);
  }
  return values;
}
