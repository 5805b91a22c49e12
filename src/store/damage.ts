import { BlobfarmError } from '../blob/errors.js';
import type { FileRow } from '../blob/file-row.js';
import type { Database } from './database.js';
import { versionGone } from './failures.js';
import { sql } from './sql.js';

export function damaged(file: FileRow, fault: string): BlobfarmError {
  return new BlobfarmError('content-damaged', `The stored content of file ${file.fileGuid} ${fault}.`);
}

/** Missing chunks are a fault only while the content is current. After that, the sweep may have taken them. */
export async function goneOrDamaged(
  database: Database,
  file: FileRow,
  fault: string,
): Promise<BlobfarmError> {
  const current = await database.query(sql`
    SELECT 1 AS found FROM BlobfarmFiles WHERE FileGuid = ${file.fileGuid} AND ContentId = ${file.contentId}`);
  return current.length > 0 ? damaged(file, fault) : versionGone(file.fileGuid);
}
