import { Router } from 'express';
import type { Keyring } from '../../auth/keyring.js';
import { downloadLink, parseUploadTerms, uploadLink } from '../../auth/links.js';
import { parseFileGuid } from '../../blob/file-guid.js';
import type { FileService } from '../../files/file-service.js';
import { allowOnly, requireFile } from './answers.js';
import { readFields } from './json-body.js';

export function linkRoutes(files: FileService, keyring: Keyring, idleTimeout: number): Router {
  const router = Router();

  router
    .route('/api/files/:fileGuid/links')
    .post(async (request, response) => {
      const { expiresIn } = await readFields(request, response, idleTimeout, {
        expiresIn: 'string or number',
      });
      const { fileGuid } = await requireFile(files, request);
      response.json({ url: downloadLink(keyring, request.baseUrl, fileGuid, expiresIn) });
    })
    .all(allowOnly('POST'));

  router
    .route('/api/files/:fileGuid/upload-links')
    .post(async (request, response) => {
      files.requireWritable();
      const fileGuid = parseFileGuid(request.params.fileGuid);
      const { expiresIn, ...terms } = await readFields(request, response, idleTimeout, {
        expiresIn: 'string or number',
        maxSize: 'string or number',
        contentTypes: 'list of strings',
        private: 'boolean',
      });
      response.json({
        url: uploadLink(keyring, request.baseUrl, fileGuid, parseUploadTerms(terms), expiresIn),
      });
    })
    .all(allowOnly('POST'));

  return router;
}
