import { Router } from 'express';
import { parseFileGuid } from '../../blob/file-guid.js';
import { downloadLink, parseUploadTerms, uploadLink } from '../../protocol/links.js';
import { writerOf } from '../../store/upload.js';
import { readFields } from '../json-body.js';
import type { Services } from '../services.js';
import { allowOnly, requireFile } from './answers.js';

export function linkRoutes(services: Services): Router {
  const { keyring, settings } = services;
  const router = Router();

  router
    .route('/api/files/:fileGuid/links')
    .post(async (request, response) => {
      const { expiresIn } = await readFields(request, response, settings.idleTimeout, {
        expiresIn: 'string or number',
      });
      const { fileGuid } = await requireFile(services, request.params.fileGuid);
      response.json({ url: downloadLink(keyring, request.baseUrl, fileGuid, expiresIn) });
    })
    .all(allowOnly('POST'));

  router
    .route('/api/files/:fileGuid/upload-links')
    .post(async (request, response) => {
      writerOf(services);
      const fileGuid = parseFileGuid(request.params.fileGuid);
      const { expiresIn, ...terms } = await readFields(request, response, settings.idleTimeout, {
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
