import type { RequestHandler } from 'express';
import { matchesTypePattern, mediaTypeOf } from '../../blob/content-type.js';
import { BlobfarmError } from '../../blob/errors.js';
import { parseFileGuid } from '../../blob/file-guid.js';
import { readUploadLink, type UploadTerms } from '../../protocol/links.js';
import { Parameters } from '../../protocol/parameters.js';
import { signedOf } from '../../protocol/signatures.js';
import { requireAccess } from '../access.js';
import type { Services } from '../services.js';
import { receiveUploads } from '../uploads.js';
import { requirePreconditions, sendRecord } from './answers.js';

const CONDITIONS = ['if-match', 'if-none-match', 'if-unmodified-since'];

/** Creates or replaces. It is the one route of the API that a signed link can open in place of the token. */
export function putFile(services: Services): RequestHandler<{ fileGuid: string }> {
  return async (request, response) => {
    const parameters = new Parameters(request.url);
    const signed = signedOf(parameters);
    if (!signed) requireAccess(request, services.keyring);
    const fileGuid = parseFileGuid(request.params.fileGuid);
    const terms = signed && readUploadLink(services.keyring, fileGuid, parameters, signed);

    // Asked again under the lock. Asking now spares the client from sending gigabytes in vain.
    if (CONDITIONS.some((name) => name in request.headers)) {
      requirePreconditions(request, (await services.store.findMany([fileGuid])).get(fileGuid));
    }
    const [published] = await receiveUploads(services, request, response, {
      fileGuid,
      maxSize: terms?.maxSize,
      privacy: terms,
      approve(current, { contentType }) {
        requirePreconditions(request, current);
        if (terms) requireAllowedType(terms, contentType);
      },
    });
    if (!published) throw new Error('An upload gave no file.');
    if (published.created) response.status(201).location(`${request.baseUrl}/api/files/${fileGuid}`);
    sendRecord(request, response, published.file);
  };
}

function requireAllowedType({ contentTypes }: UploadTerms, contentType: string): void {
  if (contentTypes.length === 0 || contentTypes.some((pattern) => matchesTypePattern(contentType, pattern)))
    return;
  throw new BlobfarmError(
    'unsupported-type',
    `This link takes ${contentTypes.join(', ')}; not ${mediaTypeOf(contentType)}.`,
  );
}
