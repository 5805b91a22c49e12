import { mediaTypeOf } from '../../blob/content-type.js';
import { parseFileGuid, type FileGuid } from '../../blob/file-guid.js';
import { foldName } from '../../blob/file-name.js';
import type { Content, FileVersion } from '../../blob/model.js';
import { dateOf, type Dialect, type Row } from '../../database/database.js';
import { sql, type Statement, type Value } from '../../database/sql.js';
import type { HeldRows } from '../store.js';

/** What `fileVersionOf` needs from BlobfarmFiles under the alias `f`. */
export const FILE_COLUMNS = sql`
  f.FileGuid AS file_guid, f.Name AS name, f.ContentType AS content_type, f.Size AS size,
  f.NumberOfChunks AS number_of_chunks, f.FirstModifiedDate AS first_modified_date,
  f.LastModifiedDate AS last_modified_date, f.Version AS version, f.ContentId AS content_id,
  f.ChunkSize AS chunk_size, f.Sha256 AS sha256, f.IsPrivate AS is_private, f.SharesSecond AS shares_second`;

/**
 * For a FROM clause: a row `held` for each FileGuid, with the version that the caller has of it, and beside it the
 * file as `f` if there is one.
 */
export function filesNamed(dialect: Dialect, fileGuids: readonly FileGuid[], held?: HeldRows): Statement {
  // Not through an object, which would get a new hidden class for every GUID.
  const versions = fileGuids.map((guid) => `"${guid}":${JSON.stringify(held?.get(guid)?.version ?? '')}`);
  return sql`(${dialect.versionList(`{${versions.join()}}`)}) held ${dialect.joinFile(sql`held.FileGuid`)}`;
}

export function fileVersionOf(row: Row): FileVersion {
  return {
    fileGuid: parseFileGuid(String(row.file_guid)),
    name: String(row.name),
    contentType: String(row.content_type),
    private: Boolean(row.is_private),
    version: String(row.version),
    firstModifiedDate: dateOf(row.first_modified_date),
    lastModifiedDate: dateOf(row.last_modified_date),
    dateProof: row.shares_second ? 'none' : 'ordered',
    content: {
      id: String(row.content_id),
      size: Number(row.size),
      sha256: String(row.sha256),
      numberOfChunks: Number(row.number_of_chunks),
      chunkSize: Number(row.chunk_size) || null,
      checkable: true,
    },
  };
}

/** Every column of BlobfarmFiles but the key. */
export function columnsOf(file: FileVersion): Record<string, Value> {
  return {
    Name: file.name,
    ContentType: file.contentType,
    FirstModifiedDate: file.firstModifiedDate,
    LastModifiedDate: file.lastModifiedDate,
    Version: file.version,
    IsPrivate: file.private,
    SharesSecond: file.dateProof === 'none',
    FoldedName: foldName(file.name),
    MediaType: mediaTypeOf(file.contentType),
    ContentId: file.content.id,
    ...contentColumnsOf(file.content),
  };
}

/** The columns that BlobfarmContents has too. */
export function contentColumnsOf({
  size,
  sha256,
  numberOfChunks,
  chunkSize,
}: Content): Record<string, Value> {
  return { Size: size, Sha256: sha256, NumberOfChunks: numberOfChunks, ChunkSize: chunkSize ?? 0 };
}
