import { MAX_RANGES } from '../../../protocol/ranges.js';
import {
  ANY_BYTES,
  DATABASE_ERRORS,
  FILE_GUID,
  FLAG,
  GUID_SPELLING,
  headersOf,
  oneOf,
  parameter,
  problems,
  SIGNATURE,
  TEXT,
  TOKEN_OPTIONAL,
} from './parts.js';

const PIXELS = { type: 'integer', minimum: 1 };

const PARAMETERS = [
  parameter(
    'query',
    'v',
    "The record's `version`. While it is current, a public file may be cached for a year.",
  ),
  parameter('query', 'version', 'Exactly this version, or a 404. An earlier one takes the token or a key.'),
  parameter('query', 'download', 'Makes it an attachment.', FLAG),
  parameter('query', 'w', 'The width of a picture variant. Also spelt `width`.', PIXELS),
  parameter('query', 'h', 'Its height. Also spelt `height`.', PIXELS),
  parameter('query', 'dpr', 'Multiplies both.', { type: 'number', exclusiveMinimum: 0, maximum: 5 }),
  parameter('query', 'focus', 'What a crop keeps: `attention`, or a point such as `0.3,0.6`.'),
  parameter('query', 'fit', 'How it meets both.', oneOf('inside', 'cover', 'contain')),
  parameter(
    'query',
    'format',
    '`auto` follows the Accept header.',
    oneOf('jpeg', 'png', 'webp', 'avif', 'auto'),
  ),
  parameter('query', 'q', 'Its quality. Also spelt `quality`.', {
    type: 'integer',
    minimum: 1,
    maximum: 100,
  }),
  ...SIGNATURE,
  parameter('header', 'Range', `Up to ${MAX_RANGES} ranges of bytes (RFC 9110 §14).`),
  ...['If-None-Match', 'If-Modified-Since', 'If-Match', 'If-Unmodified-Since', 'If-Range'].map((name) =>
    parameter('header', name, 'As in RFC 9110 §13.'),
  ),
];

const CACHING = {
  ETag: 'Strong, and the same on every node.',
  'Last-Modified': 'When the file last changed.',
  'Cache-Control': '`public, no-cache`, unless the file is private or `v` names the current version.',
  'Cache-Status': 'RFC 9211. Names the node, and ends in `detail=client`, `memory`, `disk` or `database`.',
};
const CONTENT = { ...CACHING, 'Content-Disposition': "With the file's name." };

const RESPONSES = {
  200: {
    description: 'The file, under its own content type.',
    headers: headersOf(CONTENT),
    content: ANY_BYTES,
  },
  206: {
    description: 'The range that was asked for, or several as `multipart/byteranges`.',
    headers: {
      ...headersOf(CONTENT),
      'Content-Range': { description: 'Which bytes these are, if they are one range.', schema: TEXT },
    },
    content: ANY_BYTES,
  },
  304: { description: "The client's copy is current.", headers: headersOf(CACHING) },
  ...problems(
    DATABASE_ERRORS,
    'invalid-file-guid',
    'invalid-parameter',
    'not-found',
    'precondition-failed',
    'too-large',
    'unsupported-type',
    'range-not-satisfiable',
    'content-damaged',
    'version-gone',
  ),
};

function download(operationId: string, summary: string, ...identity: object[]): object {
  return {
    get: {
      operationId,
      summary,
      description: 'A private file takes the token, a key or a signed link, and is a 404 to everyone else.',
      tags: ['Downloads'],
      security: TOKEN_OPTIONAL,
      parameters: [...identity, ...PARAMETERS],
      responses: RESPONSES,
    },
  };
}

const IN_QUERY = { ...parameter('query', 'FileGuid', GUID_SPELLING), required: true };
const FIRST = parameter(
  'path',
  'bucketOrFileGuid',
  "A bucket's name, which never looks like a GUID, or a FileGuid.",
);
const PATH_OR_NAME = parameter(
  'path',
  'path',
  'A path in that bucket. After a FileGuid it is any text, and is ignored.',
);

export const DOWNLOAD_PATHS = {
  '/cache': download('download', 'Download a file', IN_QUERY),
  '/cache.aspx': download('downloadAspx', 'Download a file, at the address of an ASP.NET site', IN_QUERY),
  '/cache/{fileGuid}': download('downloadByPath', 'Download a file, without a query', FILE_GUID),
  // OpenAPI cannot tell two such templates apart, so one stands for both.
  '/cache/{bucketOrFileGuid}/{path}': download(
    'downloadNamed',
    'Download the file at a path, or a file under any name',
    FIRST,
    PATH_OR_NAME,
  ),
};
