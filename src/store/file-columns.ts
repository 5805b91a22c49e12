import { mediaTypeOf } from '../blob/content-type.js';
import { parseFileGuid } from '../blob/file-guid.js';
import { foldName } from '../blob/file-name.js';
import type { FileRow } from '../blob/file-row.js';
import { dateOf, type Row } from './database.js';
import { sql, type Value } from './sql.js';

/** What `fileRowOf` needs from BlobfarmFiles under the alias `f`. */
export const FILE_COLUMNS = sql`
  f.FileGuid AS file_guid, f.Name AS name, f.ContentType AS content_type, f.Size AS size,
  f.NumberOfChunks AS number_of_chunks, f.FirstModifiedDate AS first_modified_date,
  f.LastModifiedDate AS last_modified_date, f.Version AS version, f.ContentId AS content_id,
  f.ChunkSize AS chunk_size, f.Sha256 AS sha256, f.IsPrivate AS is_private, f.SharesSecond AS shares_second`;

export function fileRowOf(row: Row): FileRow {
  return {
    fileGuid: parseFileGuid(String(row.file_guid)),
    name: String(row.name),
    contentType: String(row.content_type),
    private: Boolean(row.is_private),
    version: String(row.version),
    size: Number(row.size),
    numberOfChunks: Number(row.number_of_chunks),
    chunkSize: Number(row.chunk_size),
    contentId: String(row.content_id),
    firstModifiedDate: dateOf(row.first_modified_date),
    lastModifiedDate: dateOf(row.last_modified_date),
    sha256: String(row.sha256),
    dateProof: row.shares_second ? 'none' : 'ordered',
    checkable: true,
  };
}

/** Every column but the key. */
export function columnsOf(file: FileRow): Record<string, Value> {
  return {
    Name: file.name,
    ContentType: file.contentType,
    Size: file.size,
    NumberOfChunks: file.numberOfChunks,
    FirstModifiedDate: file.firstModifiedDate,
    LastModifiedDate: file.lastModifiedDate,
    Version: file.version,
    ContentId: file.contentId,
    ChunkSize: file.chunkSize,
    Sha256: file.sha256,
    IsPrivate: file.private,
    SharesSecond: file.dateProof === 'none',
    FoldedName: foldName(file.name),
    MediaType: mediaTypeOf(file.contentType),
  };
}
