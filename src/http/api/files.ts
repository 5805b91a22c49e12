import { Router, type Request, type Response } from 'express';
import { parseContentType } from '../../blob/content-type.js';
import { BlobfarmError } from '../../blob/errors.js';
import { parseFileGuid } from '../../blob/file-guid.js';
import { parseFileName } from '../../blob/file-name.js';
import { recordOf } from '../../blob/record.js';
import { Parameters } from '../../protocol/parameters.js';
import { parseListQuery, type ListParameters } from '../../store/list-query.js';
import { writerOf } from '../../store/upload.js';
import { readFields } from '../json-body.js';
import type { Services } from '../services.js';
import { receiveUploads } from '../uploads.js';
import { allowOnly, requireFile, requirePreconditions, sendRecord } from './answers.js';

export function listParametersOf(request: Request): ListParameters {
  const parameters = new Parameters(request.url);
  const names = ['pageSize', 'page', 'cursor', 'sort', 'q', 'type'];
  return Object.fromEntries(names.map((name) => [name, parameters.get(name)]));
}

/** Every route under /api/files but PUT, which has a file of its own, and the links. */
export function fileRoutes(services: Services): Router {
  const router = Router();

  router
    .route('/api/files')
    .get(async (request, response) => {
      const { files, total, next } = await services.store.list(parseListQuery(listParametersOf(request)));
      response.json({ files: files.map((file) => recordOf(file, request.baseUrl)), total, next });
    })
    .post(async (request, response) => {
      const files = (await receiveUploads(services, request, response)).map(({ file }) => file);
      if (files.length === 1 && files[0])
        response.location(`${request.baseUrl}/api/files/${files[0].fileGuid}`);
      response.status(201).json({ files: files.map((file) => recordOf(file, request.baseUrl)) });
    })
    .all(allowOnly('GET, HEAD, POST'));

  router
    .route('/api/files/:fileGuid')
    .get(async (request, response) => {
      sendRecord(request, response, await requireFile(services, request.params.fileGuid));
    })
    .patch((request, response) => changeFile(services, request, response))
    .delete(async (request, response) => {
      const fileGuid = parseFileGuid(request.params.fileGuid);
      await writerOf(services).delete(fileGuid, (current) => requirePreconditions(request, current));
      response.status(204).end();
    })
    .all(allowOnly('GET, HEAD, PUT, PATCH, DELETE'));

  return router;
}

async function changeFile(
  services: Services,
  request: Request<{ fileGuid: string }>,
  response: Response,
): Promise<void> {
  const writer = writerOf(services);
  const fileGuid = parseFileGuid(request.params.fileGuid);
  const shape = { name: 'string', contentType: 'string', private: 'boolean' } as const;
  const fields = await readFields(request, response, services.settings.idleTimeout, shape);
  if (Object.keys(fields).length === 0) {
    throw new BlobfarmError('invalid-body', 'Give at least one of name, contentType and private.');
  }
  const file = await writer.change(fileGuid, (current) => {
    requirePreconditions(request, current);
    return {
      name: parseFileName(fields.name ?? current.name),
      contentType: parseContentType(fields.contentType ?? current.contentType),
      private: fields.private ?? current.private,
    };
  });
  sendRecord(request, response, file);
}
