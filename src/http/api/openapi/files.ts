import type { ErrorCode } from '../../../blob/errors.js';
import { MAX_NAME_LENGTH } from '../../../blob/file-name.js';
import { DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE } from '../../../store/list-query.js';
import {
  ANY_BYTES,
  API_ERRORS,
  BODY_ERRORS,
  COUNT,
  FILE_GUID,
  FLAG,
  jsonAnswer,
  jsonBody,
  listOf,
  named,
  objectOf,
  oneOf,
  parameter,
  problems,
  SIGNATURE,
  TEXT,
  TOKEN_OPTIONAL,
} from './parts.js';

const tags = ['Files'];
const NAME = { type: 'string', minLength: 1, maxLength: MAX_NAME_LENGTH };
const FILES = listOf(named('File'));

const WRITE_ERRORS: ErrorCode[] = ['read-only', 'database-full'];
const UPLOAD_ERRORS: ErrorCode[] = [
  ...WRITE_ERRORS,
  'no-file',
  'too-many-parts',
  'body-already-read',
  'upload-lost',
];
const CHANGE_ERRORS: ErrorCode[] = [...WRITE_ERRORS, 'invalid-file-guid', 'not-found', 'precondition-failed'];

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
  parameter('query', 'private', 'Otherwise a new file is public, and a replaced one stays as it is.', FLAG),
  parameter(
    'header',
    'Content-Digest',
    'RFC 9530, `sha-256` or `sha-512`. A body that does not match is refused.',
  ),
];

const CONDITIONS = [
  parameter('header', 'If-Match', 'Only if the file still has this ETag.'),
  parameter('header', 'If-None-Match', 'With `*`, only if there is no such file yet.'),
];

const SORTS = ['name', 'size', 'lastModifiedDate'].flatMap((key) => [key, `-${key}`]);
const LIST_PARAMETERS = [
  parameter('query', 'pageSize', 'Files on a page.', {
    type: 'integer',
    minimum: 1,
    maximum: MAX_PAGE_SIZE,
    default: DEFAULT_PAGE_SIZE,
  }),
  parameter('query', 'page', 'A page past the end gives the last page.', { type: 'integer', minimum: 1 }),
  parameter('query', 'cursor', 'The `next` of the page before, in place of `page`.'),
  parameter('query', 'sort', 'A `-` in front descends.', {
    ...oneOf(...SORTS),
    default: '-lastModifiedDate',
  }),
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
          objectOf({ files: FILES, total: COUNT, next: { type: ['string', 'null'] } }),
        ),
        ...problems(API_ERRORS, 'invalid-parameter'),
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

  '/api/files/{fileGuid}': {
    parameters: [FILE_GUID],
    get: {
      operationId: 'getFile',
      summary: "Read a file's record",
      tags,
      responses: { 200: record('The record.'), ...problems(API_ERRORS, 'invalid-file-guid', 'not-found') },
    },
    put: {
      operationId: 'putFile',
      summary: 'Create or replace a file',
      tags,
      description: 'Takes the token, or an upload link as it was given.',
      security: TOKEN_OPTIONAL,
      parameters: [...UPLOAD_PARAMETERS, ...CONDITIONS, ...SIGNATURE],
      requestBody: uploadBody(ONE_FILE),
      responses: {
        200: record('It is replaced, on every node.'),
        201: record('It is created.'),
        ...problems(BODY_ERRORS, ...UPLOAD_ERRORS, 'invalid-file-guid', 'precondition-failed'),
      },
    },
    patch: {
      operationId: 'changeFile',
      summary: "Change a file's name, type or privacy",
      tags,
      parameters: CONDITIONS,
      requestBody: { ...jsonBody({ name: NAME, contentType: TEXT, private: FLAG }), required: true },
      responses: { 200: record('It is changed.'), ...problems(BODY_ERRORS, ...CHANGE_ERRORS) },
    },
    delete: {
      operationId: 'deleteFile',
      summary: 'Delete a file',
      tags,
      parameters: CONDITIONS,
      responses: {
        204: { description: 'It is gone, from every node.' },
        ...problems(API_ERRORS, ...CHANGE_ERRORS, 'forbidden', 'still-referenced'),
      },
    },
  },

  '/api/files/{fileGuid}/links': {
    parameters: [FILE_GUID],
    post: {
      operationId: 'signDownload',
      summary: 'Make a link that opens a private file',
      tags,
      requestBody: jsonBody({ expiresIn: lifetime(3600) }),
      responses: {
        200: jsonAnswer('The link.', named('Link')),
        ...problems(BODY_ERRORS, 'invalid-file-guid', 'not-found'),
      },
    },
  },

  '/api/files/{fileGuid}/upload-links': {
    parameters: [FILE_GUID],
    post: {
      operationId: 'signUpload',
      summary: 'Make a link to which anyone can PUT this file',
      tags,
      requestBody: jsonBody(
        {
          maxSize: { type: ['integer', 'string'], description: 'Bytes, or a size such as `10MB`.' },
          contentTypes: { ...listOf(TEXT), description: 'Such as `image/*`. By default, any type.' },
          private: FLAG,
          expiresIn: lifetime(900),
        },
        ['maxSize'],
      ),
      responses: {
        200: jsonAnswer('The link.', named('Link')),
        ...problems(BODY_ERRORS, 'invalid-file-guid', 'read-only'),
      },
    },
  },
};
