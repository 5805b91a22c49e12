import { Router, type Request } from 'express';
import type { Uploader } from '../../auth/access.js';
import { signedOf, type Keyring } from '../../auth/keyring.js';
import { readUploadLink } from '../../auth/links.js';
import { parseFileGuid } from '../../blob/file-guid.js';
import { versionMadeBy, type FileService } from '../../files/file-service.js';
import { Parameters } from '../../protocol/parameters.js';
import { authenticate } from '../credentials.js';
import { preconditionOf, sendRecord } from './answers.js';
import { receiveUploads } from './receive-uploads.js';

/** Creates or replaces. It is the one route of the API that a signed link can open in place of the token. */
export function putFileRoute(files: FileService, keyring: Keyring, idleTimeout: number): Router {
  return Router().put('/api/files/:fileGuid', async (request, response) => {
    const principal = uploaderOf(request, keyring) ?? authenticate(request, keyring);
    const subject = {
      fileGuid: parseFileGuid(request.params.fileGuid),
      precondition: preconditionOf(request),
    };
    await files.preflight(principal, subject);
    const committed = await receiveUploads(files, principal, { request, response, idleTimeout }, subject);
    if (!committed[0]?.before)
      response.status(201).location(`${request.baseUrl}/api/files/${subject.fileGuid}`);
    sendRecord(request, response, versionMadeBy(committed));
  });
}

/** Undefined if the URL is not a link. A link that is not valid is refused. */
function uploaderOf(request: Request<{ fileGuid: string }>, keyring: Keyring): Uploader | undefined {
  const parameters = new Parameters(request.url);
  const signed = signedOf(parameters);
  if (!signed) return undefined;
  const fileGuid = parseFileGuid(request.params.fileGuid);
  return { kind: 'uploader', fileGuid, terms: readUploadLink(keyring, fileGuid, parameters, signed) };
}
