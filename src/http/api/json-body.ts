import type { Request, Response } from 'express';
import { BlobfarmError, messageOf } from '../../blob/errors.js';
import { checkFields, type Fields, type Shape } from '../../blob/fields.js';
import { smallBodyOf } from '../transport/request-body.js';

/** A JSON object, whatever Content-Type it came under. */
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
  return checkFields(body, shape, 'a field');
}

function parseJson(text: string): unknown {
  try {
    // Trimming also removes the byte order mark that Windows editors write.
    return JSON.parse(text.trim() || '{}');
  } catch (error) {
    throw new BlobfarmError('invalid-body', `The body is not JSON: ${messageOf(error)}.`);
  }
}
