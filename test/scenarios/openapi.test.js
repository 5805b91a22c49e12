import { randomUUID } from 'node:crypto';
import { createRequire } from 'node:module';
import { Validator } from '@seriousme/openapi-schema-validator';
import { beforeAll, describe, expect, test } from 'vitest';
import { bucketAt, newKey } from '../support/buckets.js';
import { formOf } from '../support/client.js';
import { startNode } from '../support/node.js';
import { realRoutes } from '../support/routes.js';
import { TUS, tusAt, WITH_BYTES } from '../support/tus.js';

// The validator's own ajv, which knows the JSON Schema dialect of OpenAPI 3.1.
const require = createRequire(import.meta.url);
const Ajv = createRequire(require.resolve('@seriousme/openapi-schema-validator'))('ajv/dist/2020');
const ajv = new Ajv({ strict: false, validateFormats: false });

const METHODS = ['get', 'post', 'put', 'patch', 'delete', 'head', 'options'];
const GUID = randomUUID();

let node;
let document;
let operations;
let keyId;
let id;

beforeAll(async () => {
  node = await startNode({ maxUploadSize: '1KB' });
  await node.api('PUT', '/api/buckets/papers', { json: {} });
  ({ keyId } = await newKey(node, { permissions: ['read'] }));
  document = (await node.request('/openapi.json')).json;
  const validator = new Validator();
  await validator.validate(structuredClone(document));
  operations = Object.entries(validator.resolveRefs().paths).flatMap(([path, item]) =>
    METHODS.filter((method) => item[method]).map((method) => ({ path, method, ...item[method] })),
  );
});

/** The description leaves room for later fields. Here, a field that it does not name is a fault. */
function closed(schema) {
  const close = (_key, value) => (value?.properties ? { ...value, additionalProperties: false } : value);
  return JSON.parse(JSON.stringify(schema, close));
}

function expectToFit(schema, value) {
  const validate = ajv.compile(closed(schema));
  validate(value);
  expect(validate.errors).toBeNull();
}

function call({ path, method }, { fileGuid = GUID, query = {}, names, anonymous, ...options } = {}) {
  const search = new URLSearchParams({
    ...(/^\/cache[^/]*$/.test(path) && { FileGuid: fileGuid }),
    ...query,
  });
  const values = {
    fileGuid,
    bucketOrFileGuid: fileGuid,
    bucket: 'papers',
    path: 'a.txt',
    keyId,
    id,
    ...names,
  };
  const url = `${path.replace(/\{(\w+)\}/g, (_, name) => values[name])}?${search}`;
  if (anonymous) return node.request(url, { method: method.toUpperCase(), headers: TUS });
  return node.api(method.toUpperCase(), url, options);
}

function expectDescribed(operation, answer) {
  expect(Object.keys(operation.responses)).toContain(String(answer.status));
  const { description, headers = {}, content } = operation.responses[answer.status];
  for (const [name, { required }] of Object.entries(headers))
    if (required !== false) expect(answer.headers).toHaveProperty(name.toLowerCase());
  if (!content) return expect(answer.body).toHaveLength(0);
  const type = answer.headers['content-type'].split(';')[0];
  expect(Object.keys(content)).toContain(content['*/*'] ? '*/*' : type);
  if (answer.json) expectToFit(content[type].schema, answer.json);
  if (answer.status >= 400 && type !== 'text/plain') expect(description).toContain(`\`${answer.json.code}\``);
}

const STALE = { headers: { 'if-match': '"other"' } };
const NO_BUCKET = [404, { names: { bucket: 'absent' } }];
const FAULTY_GUIDS = [
  [400, { fileGuid: 'nonsense' }],
  [404, { fileGuid: randomUUID() }],
];
const DOWNLOADS = [
  [200, { query: { download: true } }],
  [206, { headers: { range: 'bytes=1-2' } }],
  [304, { headers: { 'if-none-match': '*' } }],
  [400, { query: { w: 0 } }],
  [412, STALE],
  [415, { query: { w: 10, fit: 'cover', format: 'auto' } }],
  [416, { headers: { range: 'bytes=99-' } }],
  ...FAULTY_GUIDS,
];

const CREATIONS = [
  [201, { headers: { ...TUS, 'upload-defer-length': 1 } }],
  [201, { headers: { ...WITH_BYTES, 'upload-length': 3 }, body: 'new' }],
  [400, { headers: TUS }],
  [403, { headers: TUS, query: { expires: 1, signature: 'forged' } }],
  [412, { headers: { 'tus-resumable': '0.1' } }],
  [413, { headers: { ...TUS, 'upload-length': 1025 } }],
];
const NO_UPLOAD = [404, { headers: TUS, names: { id: 'absent' } }];
const appending = (offset, body) => ({ headers: { ...WITH_BYTES, 'upload-offset': offset }, body });

/** For each operation, requests and the status that each must get. */
const CASES = {
  download: DOWNLOADS,
  downloadAspx: DOWNLOADS,
  downloadByPath: DOWNLOADS,
  downloadNamed: [
    ...DOWNLOADS.filter(([, { fileGuid }]) => fileGuid !== 'nonsense'),
    [200, { fileGuid: 'papers' }],
  ],
  listFiles: [
    [200, { query: { sort: '-size', type: 'text/*', q: 'a', pageSize: 1 } }],
    [200, { query: { bucket: 'papers', prefix: 'a', delimiter: '/' } }],
    [200, { query: { deleted: true } }],
    [400, { query: { pageSize: 1001 } }],
  ],
  uploadFiles: [
    [201, formOf(['one', 'two'].map((name) => ({ name, bytes: name })))],
    [201, { query: { name: 'raw.txt', contentType: 'text/csv', private: true }, body: 'raw' }],
    [400, { body: 'nameless' }],
    [413, { query: { name: 'large' }, body: Buffer.alloc(1025) }],
  ],
  getFile: [[200], ...FAULTY_GUIDS],
  putFile: [
    [200, { body: 'new', query: { headers: '{"expires":"0"}', tags: '{"a":"b"}' } }],
    [201, { fileGuid: randomUUID(), body: 'new' }],
    [400, { headers: { 'content-digest': 'sha-256=:AAAA:' }, body: 'new' }],
    [403, { query: { expires: 1, signature: 'forged' } }],
    [412, STALE],
    [415, { headers: { 'content-encoding': 'gzip' } }],
  ],
  changeFile: [
    [200, { json: { name: 'b.txt', contentType: 'text/csv', private: false } }],
    [200, { json: { headers: { 'content-language': 'fr' }, tags: {} } }],
    [400],
    [412, { ...STALE, json: { private: true } }],
  ],
  deleteFile: [[412, STALE], ...FAULTY_GUIDS, [204]],
  signDownload: [[200], [200, { json: { expiresIn: 60 } }], ...FAULTY_GUIDS],
  signUpload: [
    [200, { json: { maxSize: '1KB', contentTypes: ['image/*'], private: true, expiresIn: 60 } }],
    [400, { json: {} }],
  ],
  getFileAtPath: [[200], NO_BUCKET],
  putFileAtPath: [[200, { body: 'new' }], [201, { names: { path: 'folder/b.txt' }, body: 'new' }], NO_BUCKET],
  changeFileAtPath: [
    [200, { json: { metadata: { a: 'b' } } }],
    [409, { json: { path: 'folder/b.txt' } }],
  ],
  deleteFileAtPath: [[412, STALE], [204], [404]],
  signDownloadFromPath: [
    [404, { json: { path: 'absent' } }],
    [400, { json: {} }],
  ],
  signUploadToPath: [
    [200, { json: { path: 'c.txt', maxSize: 5 } }],
    [400, { json: {} }],
  ],
  listVersions: [[200], ...FAULTY_GUIDS],
  restoreFile: [
    [409, { json: {} }],
    [404, { json: { version: 'absent' } }],
  ],
  copyFile: [
    [201, { json: { bucket: 'papers', path: 'copy', headers: {}, tags: { a: 'b' } } }],
    [409, { json: { bucket: 'papers', path: 'copy' } }],
  ],
  describeUploads: [[204]],
  createUpload: CREATIONS,
  createFileUpload: CREATIONS,
  createFileUploadAtPath: CREATIONS,
  getUpload: [[200, { headers: TUS }], NO_UPLOAD],
  appendToUpload: [
    [204, appending(0, 'a')],
    [409, appending(0, 'a')],
    [413, appending(1, 'bcd')],
    [415, { headers: TUS }],
    [204, appending(1, 'bc')],
    NO_UPLOAD,
  ],
  terminateUpload: [[204, { headers: TUS }], NO_UPLOAD],
  listBuckets: [[200]],
  getBucket: [[200], NO_BUCKET],
  putBucket: [
    [
      201,
      { names: { bucket: 'empty' }, json: { quota: '1MB', contentTypes: ['text/*'], keepHistory: '1d' } },
    ],
    [200, { json: { quota: null } }],
    [400, { json: { quota: 'plenty' } }],
  ],
  deleteBucket: [[204, { names: { bucket: 'empty' } }], [409], NO_BUCKET],
  deleteFolder: [[200, { query: { prefix: 'folder' } }], [400]],
  listKeys: [[200]],
  createKey: [
    [201, { json: { name: 'a', permissions: ['read'], bucket: 'papers', prefix: 'a/', expiresIn: '1d' } }],
    [400, { json: { name: 'a', permissions: ['fly'] } }],
  ],
  revokeKey: [[204], [404]],
  getFarm: [[200]],
  removeNode: [[404, { names: { name: 'absent' } }]],
  clearCache: [
    [200, { json: { before: '2026-01-31', contentType: 'image/*', fileGuid: GUID } }],
    [400, { json: { before: 'soon' } }],
  ],
  getMetrics: [[200]],
  getHealth: [[200]],
  getReadiness: [[200]],
  getDescription: [[200]],
};

test('the description is valid OpenAPI 3.1, and needs no token', async () => {
  const validator = new Validator();
  expect(await validator.validate(document)).toEqual({ valid: true });
  expect(validator.version).toBe('3.1');
  expect(document.servers).toEqual([{ url: '/' }]);
});

test("the routes of the Express router, less the console's, are those described", () => {
  const { all, pages } = realRoutes();
  const real = all.filter((route) => !pages.includes(route));
  const described = operations.filter(({ tags }) => !tags.includes('Downloads'));
  expect(real.sort()).toEqual(described.map(({ method, path }) => `${method} ${path}`).sort());
});

test('a method that is not described is refused, and Allow lists those that are', async () => {
  for (const [path, item] of Object.entries(document.paths)) {
    // A file's route takes a POST only from a tus client.
    const isTaken = (method) => item[method] && !item[method].operationId.startsWith('createFileUpload');
    const described = METHODS.filter(isTaken);
    const answer = await call({ path, method: METHODS.find((method) => !isTaken(method)) });
    expect(answer.status).toBe(405);
    const allowed = answer.headers.allow.toLowerCase().split(', ');
    expect(allowed.sort()).toEqual([...described, ...(item.get ? ['head'] : [])].sort());
  }
});

test('every operation has cases here', () => {
  expect(operations.map(({ operationId }) => operationId).sort()).toEqual(Object.keys(CASES).sort());
});

describe.each(Object.entries(CASES))('%s', (name, cases) => {
  const operation = () => operations.find(({ operationId }) => operationId === name);
  beforeAll(async () => {
    await node.put('some text', { fileGuid: GUID, name: 'a.txt' });
    await bucketAt(node, 'papers').put('a.txt');
    if (operation().path.includes('{id}')) id = (await tusAt(node).begin(3)).split('/').at(-1);
  });

  test('asks for the token if it is described as doing so', async () => {
    const answer = await call(operation(), { anonymous: true });
    expect(answer.status).toBe(operation().responses[401] ? 401 : cases[0][0]);
    if (answer.status !== 401) expect(operation().security).toBeDefined();
    expectDescribed(operation(), answer);
  });

  test.each(cases)('answers %i as described', async (status, request = {}) => {
    const answer = await call(operation(), request);
    expect(answer.status).toBe(status);
    expectDescribed(operation(), answer);
    if (status >= 400) return;
    const { parameters = [], requestBody } = operation();
    for (const [name, value] of Object.entries(request.query ?? {}))
      expectToFit(parameters.find((parameter) => parameter.name === name).schema, value);
    if (request.json) expectToFit(requestBody.content['application/json'].schema, request.json);
  });
});
