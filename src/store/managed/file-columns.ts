import { attributesOf, type Attributes } from '../../blob/attributes.js';
import { mediaTypeOf } from '../../blob/content-type.js';
import { parseFileGuid, type FileGuid } from '../../blob/file-guid.js';
import { DEFAULT_BUCKET, ownerOf, type Location } from '../../blob/location.js';
import { NO_METADATA, type Metadata } from '../../blob/metadata.js';
import type { Content, FileVersion } from '../../blob/model.js';
import { dateOf, type Dialect, type Row } from '../../database/database.js';
import { sql, type Statement, type Value } from '../../database/sql.js';
import type { HeldRows } from '../store.js';
import { BUCKETS_FROM } from './migrate.js';
import { nameKeyOf } from './name-keys.js';

/** The columns that BlobfarmFiles has had in every schema, under the alias `f`. */
const FIRST_COLUMNS = sql`
  f.FileGuid AS file_guid, f.Name AS name, f.ContentType AS content_type, f.Size AS size,
  f.NumberOfChunks AS number_of_chunks, f.FirstModifiedDate AS first_modified_date,
  f.LastModifiedDate AS last_modified_date, f.Version AS version, f.ContentId AS content_id,
  f.ChunkSize AS chunk_size, f.Sha256 AS sha256, f.IsPrivate AS is_private, f.SharesSecond AS shares_second`;

/** What `fileVersionOf` needs. */
export const FILE_COLUMNS = sql`
  ${FIRST_COLUMNS}, f.Bucket AS bucket, f.Path AS path, f.Metadata AS metadata, f.Attributes AS attributes`;

/** The commands that only read leave an earlier schema as it is. */
export function fileColumnsIn(schema: number): Statement {
  return schema >= BUCKETS_FROM ? FILE_COLUMNS : FIRST_COLUMNS;
}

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
  const fileGuid = parseFileGuid(String(row.file_guid));
  return {
    fileGuid,
    ...(row.bucket ? locationOf(row) : { bucket: DEFAULT_BUCKET, path: fileGuid }),
    metadata: typeof row.metadata === 'string' ? (JSON.parse(row.metadata) as Metadata) : NO_METADATA,
    ...(typeof row.attributes === 'string' &&
      (JSON.parse(row.attributes) as Attributes & Pick<FileVersion, 'origin'>)),
    name: String(row.name),
    contentType: String(row.content_type),
    private: Boolean(row.is_private),
    version: String(row.version),
    firstModifiedDate: dateOf(row.first_modified_date),
    lastModifiedDate: dateOf(row.last_modified_date),
    dateProof: row.shares_second ? 'none' : 'ordered',
    content: contentOf(row),
  };
}

export function contentOf(row: Row): Content {
  return {
    id: String(row.content_id),
    size: Number(row.size),
    // SQL Server pads an empty one.
    sha256: String(row.sha256).trim() || null,
    numberOfChunks: Number(row.number_of_chunks),
    chunkSize: Number(row.chunk_size) || null,
    checkable: true,
  };
}

/** A path is text or its bytes, depending on the engine. */
export function locationOf(row: Row): Location {
  return { bucket: String(row.bucket), path: String(row.path) };
}

export function hasPath(file: FileVersion): boolean {
  return ownerOf(file) !== file.fileGuid;
}

/** SQL Server would not take a parameter's NULL for bytes. */
const NULL = sql`NULL`;

function jsonOf(given: object): string | Statement {
  return Object.keys(given).length > 0 ? JSON.stringify(given) : NULL;
}

/** The columns that BlobfarmVersions has too. */
export function versionColumnsOf(
  dialect: Dialect,
  file: FileVersion,
  keyOf = nameKeyOf,
): Record<string, Value | Statement> {
  return {
    Bucket: hasPath(file) ? file.bucket : NULL,
    Path: hasPath(file) ? dialect.path(file.path) : NULL,
    Metadata: jsonOf(file.metadata),
    Attributes: jsonOf({ ...attributesOf(file), ...(file.origin && { origin: file.origin }) }),
    Name: file.name,
    ContentType: file.contentType,
    FirstModifiedDate: file.firstModifiedDate,
    LastModifiedDate: file.lastModifiedDate,
    Version: file.version,
    IsPrivate: file.private,
    FoldedName: keyOf(file.name),
    MediaType: mediaTypeOf(file.contentType),
    ContentId: file.content.id,
    Size: file.content.size,
  };
}

/** Every column of BlobfarmFiles but the key. */
export function columnsOf(
  dialect: Dialect,
  file: FileVersion,
  keyOf: typeof nameKeyOf,
): Record<string, Value | Statement> {
  return {
    ...versionColumnsOf(dialect, file, keyOf),
    SharesSecond: file.dateProof === 'none',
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
  return { Size: size, Sha256: sha256 ?? '', NumberOfChunks: numberOfChunks, ChunkSize: chunkSize ?? 0 };
}
