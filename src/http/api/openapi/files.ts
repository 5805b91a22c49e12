import type { ErrorCode } from '../../../blob/errors.js';
import { MAX_NAME_LENGTH } from '../../../blob/file-name.js';
import { DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE } from '../../../store/list-query.js';
import {
  ANY_BYTES,
  API_ERRORS,
  BODY_ERRORS,
  BUCKET,
  CONDITIONS,
  COUNT,
  FILE_GUID,
  FLAG,
  HEADERS,
  jsonAnswer,
  jsonBody,
  listOf,
  METADATA,
  named,
  objectOf,
  oneOf,
  parameter,
  PATH,
  problems,
  SIGNATURE,
  TAGS,
  TEXT,
  TOKEN_OPTIONAL,
  type Schema,
} from './parts.js';
import { createUpload } from './uploads.js';

const tags = ['Files'];
const NAME = { type: 'string', minLength: 1, maxLength: MAX_NAME_LENGTH };
const DETAILS = {
  name: NAME,
  contentType: TEXT,
  private: FLAG,
  metadata: METADATA,
  headers: HEADERS,
  tags: TAGS,
  bucket: TEXT,
  path: TEXT,
};
const FILES = listOf(named('File'));

const WRITE_ERRORS: ErrorCode[] = ['read-only', 'database-full'];
const NAMING_ERRORS: ErrorCode[] = ['invalid-file-guid', 'invalid-parameter', 'not-found', 'unknown-bucket'];
const PLACING_ERRORS: ErrorCode[] = ['unknown-bucket', 'path-taken', 'quota-exceeded', 'upgrade-pending'];
const UPLOAD_ERRORS: ErrorCode[] = [
  ...WRITE_ERRORS,
  ...PLACING_ERRORS,
  'no-file',
  'too-many-parts',
  'body-already-read',
  'upload-lost',
];
const CHANGE_ERRORS: ErrorCode[] = [...WRITE_ERRORS, ...NAMING_ERRORS, 'precondition-failed'];

const UPLOAD_PARAMETERS = [
  parameter(
    'query',
    'name',
    'The name to store. A raw POST needs it; a raw PUT otherwise keeps the name.',
    NAME,
  ),
  parameter(
    'query',
    'contentType',
    'The type to store, exactly. Otherwise it is the declared one, or is found.',
  ),
  parameter(
    'query',
    'private',
    'Otherwise a new file is as its bucket says, and a replaced one stays as it is.',
    FLAG,
  ),
  parameter('query', 'metadata', 'A JSON object of names and text values. Otherwise it stays as it is.'),
  parameter(
    'query',
    'headers',
    'A JSON object, as in the record. Otherwise all but `content-encoding` stay.',
  ),
  parameter('query', 'tags', 'A JSON object, as in the record. Otherwise they stay as they are.'),
  parameter('query', 'bucket', 'Where the file goes, unless the URL names a path.'),
  parameter('query', 'path', 'Its path there. A POST without one uses `prefix` and the name.'),
  parameter('query', 'prefix', 'What a POST puts before the name of each file.'),
  parameter(
    'header',
    'Content-Digest',
    'RFC 9530, `sha-256` or `sha-512`. A body that does not match is refused.',
  ),
  parameter('header', 'Content-MD5', 'RFC 1864. It is checked in the same way.'),
];

const SORTS = ['name', 'size', 'lastModifiedDate', 'path'].flatMap((key) => [key, `-${key}`]);
const LIST_PARAMETERS = [
  parameter('query', 'pageSize', 'Files on a page.', {
    type: 'integer',
    minimum: 1,
    maximum: MAX_PAGE_SIZE,
    default: DEFAULT_PAGE_SIZE,
  }),
  parameter('query', 'page', 'A page past the end gives the last page.', { type: 'integer', minimum: 1 }),
  parameter('query', 'cursor', 'The `next` of the page before, in place of `page`.'),
  parameter(
    'query',
    'sort',
    'A `-` in front descends. By default `path` in a bucket of your own, and otherwise `-lastModifiedDate`.',
    oneOf(...SORTS),
  ),
  parameter('query', 'bucket', 'Only this bucket.'),
  parameter('query', 'prefix', 'Only paths that begin with this.'),
  parameter('query', 'delimiter', 'Paths that hold this after the prefix are given as `folders`.'),
  parameter('query', 'deleted', 'Lists the files that can be brought back instead.', FLAG),
  parameter('query', 'q', 'Only files with this in their name.'),
  parameter('query', 'type', 'Only this type, such as `image/png` or `image/*`.'),
];

const ONE_FILE = ANY_BYTES['*/*'].schema;

function uploadBody(file: object): object {
  const form = { type: 'object', properties: { file, private: FLAG }, required: ['file'] };
  return { required: true, content: { 'multipart/form-data': { schema: form }, ...ANY_BYTES } };
}

function record(description: string): object {
  return jsonAnswer(description, named('File'), { ETag: "The download's ETag." });
}

function lifetime(fallback: number): Record<string, unknown> {
  return {
    type: ['number', 'string'],
    exclusiveMinimum: 0,
    default: fallback,
    description: 'In seconds, or a duration such as "15m".',
  };
}

function oneFile(suffix: string, parameters: readonly object[]): object {
  return {
    parameters,
    get: {
      operationId: `getFile${suffix}`,
      summary: "Read a file's record",
      tags,
      responses: { 200: record('The record.'), ...problems(API_ERRORS, ...NAMING_ERRORS) },
    },
    put: {
      operationId: `putFile${suffix}`,
      summary: 'Create or replace a file',
      tags,
      description: 'Takes a token, or an upload link as it was given.',
      security: TOKEN_OPTIONAL,
      parameters: [...UPLOAD_PARAMETERS, ...CONDITIONS, ...SIGNATURE],
      requestBody: uploadBody(ONE_FILE),
      responses: {
        200: record('It is replaced, on every node.'),
        201: record('It is created.'),
        ...problems(BODY_ERRORS, ...UPLOAD_ERRORS, ...NAMING_ERRORS, 'precondition-failed'),
      },
    },
    post: {
      ...createUpload(`createFileUpload${suffix}`, 'Begin a tus upload that creates or replaces this file'),
      description:
        'Takes a token, or an upload link. Conditions hold when the last byte arrives. Without `Tus-Resumable`, a POST to an upload link does what a PUT does.',
    },
    patch: {
      operationId: `changeFile${suffix}`,
      summary: 'Rename, move or describe a file',
      tags,
      parameters: CONDITIONS,
      requestBody: { ...jsonBody(DETAILS), required: true },
      responses: {
        200: record('It is changed.'),
        ...problems(BODY_ERRORS, ...CHANGE_ERRORS, ...PLACING_ERRORS),
      },
    },
    delete: {
      operationId: `deleteFile${suffix}`,
      summary: 'Delete a file',
      tags,
      parameters: [
        ...CONDITIONS,
        parameter('query', 'purge', 'Also erases its history and every cached copy, now.', FLAG),
      ],
      responses: {
        204: { description: 'It is gone, from every node.' },
        ...problems(API_ERRORS, ...CHANGE_ERRORS, 'forbidden', 'still-referenced'),
      },
    },
  };
}

function downloadLinks(operationId: string, place: object, own: Record<string, Schema>): object {
  const variant = {
    type: ['string', 'object'],
    description: 'Such as `w=320&format=webp`. The link then opens only that.',
  };
  return {
    parameters: [place],
    post: {
      operationId,
      summary: 'Make a link that opens a private file',
      tags,
      requestBody: jsonBody({ ...own, expiresIn: lifetime(3600), variant }, Object.keys(own)),
      responses: { 200: jsonAnswer('The link.', named('Link')), ...problems(BODY_ERRORS, ...NAMING_ERRORS) },
    },
  };
}

function uploadLinks(operationId: string, place: object, own: Record<string, Schema>): object {
  const terms = {
    maxSize: { type: ['integer', 'string'], description: 'Bytes, or a size such as `10MB`.' },
    contentTypes: { ...listOf(TEXT), description: 'Such as `image/*`. By default, any type.' },
    private: FLAG,
    expiresIn: lifetime(900),
  };
  return {
    parameters: [place],
    post: {
      operationId,
      summary: 'Make a link to which anyone can upload this file, by PUT or tus',
      tags,
      requestBody: jsonBody({ ...own, ...terms }, [...Object.keys(own), 'maxSize']),
      responses: {
        200: jsonAnswer('The link.', named('Link')),
        ...problems(BODY_ERRORS, ...NAMING_ERRORS, 'read-only'),
      },
    },
  };
}

export const FILE_PATHS = {
  '/api/files': {
    get: {
      operationId: 'listFiles',
      summary: 'List files',
      tags,
      parameters: LIST_PARAMETERS,
      responses: {
        200: jsonAnswer(
          'A page.',
          objectOf(
            {
              files: FILES,
              folders: { ...listOf(TEXT), description: 'Only with a delimiter.' },
              total: {
                ...COUNT,
                type: ['integer', 'null'],
                description:
                  'Null only for a folder, or the default bucket by path, with more than one page.',
              },
              next: { type: ['string', 'null'] },
            },
            ['folders'],
          ),
        ),
        ...problems(API_ERRORS, 'invalid-parameter', 'unknown-bucket'),
      },
    },
    post: {
      operationId: 'uploadFiles',
      summary: 'Upload new files, all or none',
      tags,
      parameters: UPLOAD_PARAMETERS,
      requestBody: uploadBody(listOf(ONE_FILE)),
      responses: {
        201: jsonAnswer('They are stored.', objectOf({ files: FILES })),
        ...problems(BODY_ERRORS, ...UPLOAD_ERRORS),
      },
    },
  },

  '/api/files/{fileGuid}': oneFile('', [FILE_GUID]),
  '/api/buckets/{bucket}/files/{path}': oneFile('AtPath', [BUCKET, PATH]),

  '/api/files/{fileGuid}/versions': {
    parameters: [FILE_GUID],
    get: {
      operationId: 'listVersions',
      summary: "List a file's versions, the newest first",
      tags,
      responses: {
        200: jsonAnswer('They may be of a deleted file.', objectOf({ versions: FILES })),
        ...problems(API_ERRORS, ...NAMING_ERRORS),
      },
    },
  },

  '/api/files/{fileGuid}/restore': {
    parameters: [FILE_GUID],
    post: {
      operationId: 'restoreFile',
      summary: 'Go back to an earlier version, or without one, undo a delete',
      tags,
      parameters: CONDITIONS,
      requestBody: jsonBody({ version: TEXT }),
      responses: {
        200: record('The new version.'),
        ...problems(BODY_ERRORS, ...CHANGE_ERRORS, ...PLACING_ERRORS, 'not-deleted'),
      },
    },
  },

  '/api/files/{fileGuid}/copies': {
    parameters: [FILE_GUID],
    post: {
      operationId: 'copyFile',
      summary: 'Make a new file with the same bytes',
      tags,
      requestBody: jsonBody(DETAILS),
      responses: {
        201: record('The copy.'),
        ...problems(BODY_ERRORS, ...WRITE_ERRORS, ...NAMING_ERRORS, ...PLACING_ERRORS),
      },
    },
  },

  '/api/files/{fileGuid}/links': downloadLinks('signDownload', FILE_GUID, {}),
  '/api/buckets/{bucket}/links': downloadLinks('signDownloadFromPath', BUCKET, { path: TEXT }),
  '/api/files/{fileGuid}/upload-links': uploadLinks('signUpload', FILE_GUID, {}),
  '/api/buckets/{bucket}/upload-links': uploadLinks('signUploadToPath', BUCKET, { path: TEXT }),
};
