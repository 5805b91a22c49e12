import { Router, type RequestHandler } from 'express';
import type { Accounts } from '../../auth/accounts.js';
import { signedOf } from '../../auth/keyring.js';
import { versionMadeBy } from '../../files/changes.js';
import type { FileService } from '../../files/file-service.js';
import { Parameters } from '../../protocol/parameters.js';
import { authenticate, uploaderOf } from '../credentials.js';
import { FILE_ROUTES, preconditionOf, refOf, sendRecord } from './answers.js';
import { receiveUploads } from './receive-uploads.js';

/** Creates or replaces. A signed link opens these routes in place of a token. */
export function putFileRoutes(files: FileService, accounts: Accounts, idleTimeout: number): Router {
  const router = Router();
  const put: RequestHandler = async (request, response) => {
    const uploader = await uploaderOf(new Parameters(request.url), () => refOf(request), accounts);
    const writer = uploader ?? (await authenticate(request, accounts));
    const subject = {
      ...(await files.subjectOf(writer, refOf(request))),
      precondition: preconditionOf(request),
    };
    const committed = await receiveUploads(files, writer, { request, response, idleTimeout }, subject);
    const file = versionMadeBy(committed);
    if (!committed[0]?.before) response.status(201).location(`${request.baseUrl}/api/files/${file.fileGuid}`);
    // What the application has noted of a file is not for whoever holds a link to upload it.
    const unnoted = { ...file, metadata: {}, headers: undefined, tags: undefined };
    sendRecord(request, response, writer.kind === 'uploader' ? unnoted : file);
  };
  // Plain forms, and upload widgets as they come, send a POST. With Tus-Resumable, that begins an upload in parts.
  const onlyLinks: RequestHandler = (request, _response, next) =>
    next(
      signedOf(new Parameters(request.url)) && !('tus-resumable' in request.headers) ? undefined : 'route',
    );
  for (const route of FILE_ROUTES) router.put(route, put).post(route, onlyLinks, put);
  return router;
}
