import { finished } from 'node:stream';
import { Router, type Request } from 'express';
import { BlobfarmError } from '../../blob/errors.js';
import { KB } from '../../blob/quantities.js';
import { recordOf } from '../../blob/record.js';
import type { Budget } from '../../budget/budget.js';
import { DETAIL_FIELDS, versionMadeBy, type GivenDetails, type Subject } from '../../files/changes.js';
import type { FileService } from '../../files/file-service.js';
import { Parameters } from '../../protocol/parameters.js';
import {
  DEFAULT_PAGE_SIZE,
  LIST_PARAMETERS,
  MAX_PAGE_SIZE,
  type ListParameters,
} from '../../store/list-query.js';
import { principalOf } from '../credentials.js';
import { callerOf } from '../transport/hang-up.js';
import { allowOnly, FILE_ROUTES, preconditionOf, refOf, sendRecord } from './answers.js';
import { readFields } from './json-body.js';
import { receiveUploads } from './receive-uploads.js';

/** What a record takes on its way to the client, with a long name and some metadata. */
const RECORD_SIZE = 2 * KB;

export function listParametersOf(request: Request): ListParameters {
  const parameters = new Parameters(request.url).expect(LIST_PARAMETERS);
  return Object.fromEntries(LIST_PARAMETERS.map((name) => [name, parameters.get(name)]));
}

/** The list, new uploads, and a file's record by FileGuid or by path. PUT has a file of its own. */
export function fileRoutes(files: FileService, streams: Budget, idleTimeout: number): Router {
  const router = Router();

  router
    .route('/api/files')
    .get(async (request, response) => {
      const parameters = listParametersOf(request);
      const caller = callerOf(response);
      const pageSize = Math.min(Math.max(Number(parameters.pageSize) || DEFAULT_PAGE_SIZE, 1), MAX_PAGE_SIZE);
      finished(response, (await streams.reserve(Math.ceil(pageSize) * RECORD_SIZE, caller)).release);
      response.setTimeout(idleTimeout, () => response.headersSent && response.destroy());
      const {
        files: found,
        folders,
        total,
        next,
      } = await files.list(principalOf(request), parameters, caller);
      const records = found.map((file) => recordOf(file, request.baseUrl));
      response.json({ files: records, ...(parameters.delimiter && { folders }), total, next });
    })
    .post(async (request, response) => {
      const committed = await receiveUploads(files, principalOf(request), { request, response, idleTimeout });
      const records = committed.flatMap(({ after }) => (after ? recordOf(after, request.baseUrl) : []));
      if (records.length === 1 && records[0])
        response.location(`${request.baseUrl}/api/files/${records[0].fileGuid}`);
      response.status(201).json({ files: records });
    })
    .all(allowOnly('GET, HEAD, POST'));

  async function subjectOf(request: Request): Promise<Subject> {
    files.requireWriter();
    return {
      ...(await files.subjectOf(principalOf(request), refOf(request))),
      precondition: preconditionOf(request),
    };
  }

  for (const route of FILE_ROUTES) {
    router
      .route(route)
      .get(async (request, response) =>
        sendRecord(request, response, await files.describe(principalOf(request), refOf(request))),
      )
      .patch(async (request, response) => {
        const subject = await subjectOf(request);
        const details = (await readFields(request, response, idleTimeout, DETAIL_FIELDS)) as GivenDetails;
        if (Object.keys(details).length === 0)
          throw new BlobfarmError(
            'invalid-body',
            `Give at least one of ${Object.keys(DETAIL_FIELDS).join(', ')}.`,
          );
        sendRecord(
          request,
          response,
          versionMadeBy(await files.commit(principalOf(request), [{ ...subject, verb: 'update', details }])),
        );
      })
      .delete(async (request, response) => {
        const purges = new Parameters(request.url).expect(['purge']).flag('purge');
        const subject = await subjectOf(request);
        if (purges) await files.history.purge(principalOf(request), subject);
        else await files.commit(principalOf(request), [{ ...subject, verb: 'delete' }]);
        response.status(204).end();
      })
      .all(allowOnly('GET, HEAD, PUT, PATCH, DELETE'));
  }
  return router;
}
