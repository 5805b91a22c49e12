import type { IncomingMessage } from 'node:http';
import type { Request, RequestHandler, Response } from 'express';
import { BlobfarmError, fileNotFound } from '../../blob/errors.js';
import { parseFileGuid } from '../../blob/file-guid.js';
import type { FileRow } from '../../blob/file-row.js';
import { recordOf } from '../../blob/record.js';
import { checkPreconditions } from '../../protocol/preconditions.js';
import { validatorsOf } from '../../protocol/validators.js';
import { methodNotAllowed } from '../problem.js';
import type { Services } from '../services.js';

export async function requireFile({ store }: Pick<Services, 'store'>, text: string): Promise<FileRow> {
  const fileGuid = parseFileGuid(text);
  const file = (await store.findMany([fileGuid])).get(fileGuid);
  if (!file) throw fileNotFound(fileGuid);
  return file;
}

/** A write's conditions name the ETag of the download. */
export function requirePreconditions({ headers }: IncomingMessage, current: FileRow | undefined): void {
  const conditions = { ...headers, 'if-modified-since': undefined };
  const verdict = checkPreconditions(conditions, current && validatorsOf(current));
  if (verdict === 'proceed') return;
  const fault = !current
    ? 'does not exist'
    : verdict === 'failed'
      ? 'is at another version'
      : 'exists already';
  throw new BlobfarmError('precondition-failed', `A precondition failed: the file ${fault}.`);
}

/** Not `response.json`, which would answer a conditional request by rules of its own. */
export function sendRecord(request: Request, response: Response, file: FileRow): void {
  const { etag } = validatorsOf(file);
  if (etag) response.setHeader('ETag', etag);
  response.type('json').end(JSON.stringify(recordOf(file, request.baseUrl)));
}

export function allowOnly(methods: string): RequestHandler {
  return (request, response) => {
    throw methodNotAllowed(request, response, methods);
  };
}
