import { BlobfarmError } from '../blob/errors.js';

export function uploadLost(): BlobfarmError {
  return new BlobfarmError(
    'upload-lost',
    'The database lost part of the upload. Nothing changed; send it again.',
  );
}

export function versionGone(fileGuid: string): BlobfarmError {
  return new BlobfarmError('version-gone', `File ${fileGuid} changed while it was being read.`);
}
