import { Router, type Request, type Response } from 'express';
import { downloadLink, parseUploadTerms, uploadLink } from '../../auth/links.js';
import type { Fields } from '../../blob/fields.js';
import { parseFileGuid } from '../../blob/file-guid.js';
import { parseLocation, type FileRef } from '../../blob/location.js';
import { refOfFile } from '../../blob/record.js';
import type { FileService } from '../../files/file-service.js';
import { parseVariantOption, type ImageLimits } from '../../images/variant-request.js';
import { signerOf } from '../credentials.js';
import { allowOnly, requiring } from './answers.js';
import { readFields } from './json-body.js';

const LINK_FIELDS = { expiresIn: 'string or number', variant: 'string or object' } as const;

const UPLOAD_FIELDS = {
  expiresIn: 'string or number',
  maxSize: 'string or number',
  contentTypes: 'list of strings',
  private: 'boolean',
} as const;

/** A link is signed by whoever asks for it, and so never opens more than they may. */
export function linkRoutes(
  files: FileService,
  settings: ImageLimits & { readonly idleTimeout: number },
): Router {
  const { idleTimeout } = settings;
  const router = Router();

  async function sendLink(
    request: Request,
    response: Response,
    ref: FileRef,
    given: Fields<typeof LINK_FIELDS>,
  ): Promise<void> {
    const { account, keyring } = signerOf(request);
    const variant = given.variant === undefined ? undefined : parseVariantOption(given.variant, settings);
    const file = await files.describe(account, ref);
    const linked = typeof ref === 'string' ? refOfFile(file) : file;
    response.json({ url: downloadLink(keyring, request.baseUrl, linked, given.expiresIn, variant) });
  }

  router
    .route('/api/files/:fileGuid/links')
    .post(requiring('read'), async (request, response) => {
      const given = await readFields(request, response, idleTimeout, LINK_FIELDS);
      await sendLink(request, response, parseFileGuid(request.params.fileGuid), given);
    })
    .all(allowOnly('POST'));

  router
    .route('/api/buckets/:bucket/links')
    .post(requiring('read'), async (request, response) => {
      const { path = '', ...given } = await readFields(request, response, idleTimeout, {
        ...LINK_FIELDS,
        path: 'string',
      });
      await sendLink(request, response, parseLocation(request.params.bucket, path), given);
    })
    .all(allowOnly('POST'));

  async function sendUploadLink(
    request: Request,
    response: Response,
    target: FileRef,
    given: Fields<typeof UPLOAD_FIELDS>,
  ): Promise<void> {
    const { account, keyring } = signerOf(request);
    const terms = parseUploadTerms(given);
    await files.uploads.preflight(account, await files.subjectOf(account, target), {});
    const known = await files.history.withPrivacyOf(target, terms);
    response.json({ url: uploadLink(keyring, request.baseUrl, target, known, given.expiresIn) });
  }

  router
    .route('/api/files/:fileGuid/upload-links')
    .post(async (request, response) => {
      files.requireWriter();
      const fileGuid = parseFileGuid(request.params.fileGuid);
      await sendUploadLink(
        request,
        response,
        fileGuid,
        await readFields(request, response, idleTimeout, UPLOAD_FIELDS),
      );
    })
    .all(allowOnly('POST'));

  router
    .route('/api/buckets/:bucket/upload-links')
    .post(async (request, response) => {
      files.requireWriter();
      const { path = '', ...given } = await readFields(request, response, idleTimeout, {
        ...UPLOAD_FIELDS,
        path: 'string',
      });
      await sendUploadLink(request, response, parseLocation(request.params.bucket, path), given);
    })
    .all(allowOnly('POST'));

  return router;
}
