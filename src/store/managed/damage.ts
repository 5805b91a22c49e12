import { BlobfarmError } from '../../blob/errors.js';
import type { FileContent } from '../../blob/model.js';
import type { Database } from '../../database/database.js';
import { sql } from '../../database/sql.js';
import { versionGone } from '../failures.js';

export function damaged(file: FileContent, fault: string): BlobfarmError {
  return new BlobfarmError('content-damaged', `The stored content of file ${file.fileGuid} ${fault}.`);
}

/** Missing chunks are a fault only while the content is current. After that, the sweep may have taken them. */
export async function goneOrDamaged(
  database: Database,
  file: FileContent,
  fault: string,
): Promise<BlobfarmError> {
  const current = await database.query(sql`
    SELECT 1 AS found FROM BlobfarmFiles WHERE FileGuid = ${file.fileGuid} AND ContentId = ${file.content.id}`);
  return current.length > 0 ? damaged(file, fault) : versionGone(file.fileGuid);
}
