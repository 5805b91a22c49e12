import type { Request, Response } from 'express';
import { BlobfarmError, messageOf, quoted } from '../blob/errors.js';
import { smallBodyOf } from './request-body.js';

interface Kinds {
  string: string;
  number: number;
  boolean: boolean;
  'string or number': string | number;
  'list of strings': string[];
}

type Shape = Readonly<Record<string, keyof Kinds>>;
type Fields<Of extends Shape> = { [Name in keyof Of]?: Kinds[Of[Name]] };

/** A JSON object, whatever Content-Type it came under. A misspelt field is refused rather than ignored. */
export async function readFields<const Of extends Shape>(
  request: Request,
  response: Response,
  idleTimeout: number,
  shape: Of,
): Promise<Fields<Of>> {
  const hostParsed: unknown = request.readableDidRead ? request.body : undefined;
  const given = hostParsed ?? (await smallBodyOf(request, response, idleTimeout));
  const body = typeof given === 'string' || Buffer.isBuffer(given) ? parseJson(given.toString()) : given;
  if (typeof body !== 'object' || body === null || Array.isArray(body)) {
    throw new BlobfarmError('invalid-body', 'The body must be a JSON object.');
  }
  for (const [name, value] of Object.entries(body)) {
    const kind = Object.hasOwn(shape, name) ? shape[name] : undefined;
    if (!kind) {
      const known = Object.keys(shape).join(', ');
      throw new BlobfarmError(
        'invalid-parameter',
        `${quoted(name)} is not a field here; there are ${known}.`,
      );
    }
    if (!isOfKind(value, kind)) throw new BlobfarmError('invalid-parameter', `${name} must be a ${kind}.`);
  }
  return body;
}

function parseJson(text: string): unknown {
  try {
    // Trimming also removes the byte order mark that Windows editors write.
    return JSON.parse(text.trim() || '{}');
  } catch (error) {
    throw new BlobfarmError('invalid-body', `The body is not JSON: ${messageOf(error)}.`);
  }
}

function isOfKind(value: unknown, kind: keyof Kinds): boolean {
  if (kind === 'list of strings')
    return Array.isArray(value) && value.every((item) => typeof item === 'string');
  return kind.split(' or ').includes(typeof value);
}
