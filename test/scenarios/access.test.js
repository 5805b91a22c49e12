// Every route against every kind of principal.
import { randomUUID } from 'node:crypto';
import { beforeAll, expect, test } from 'vitest';
import { listDeadNode } from '../farm/dead-node.js';
import { plain } from '../images/pictures.js';
import { newBucket, newKey } from '../support/buckets.js';
import { clientOf, formOf } from '../support/client.js';
import { startNode } from '../support/node.js';
import { realRoutes } from '../support/routes.js';
import { encodeMetadata, TUS, tusAt, WITH_BYTES } from '../support/tus.js';

const PERMISSIONS = ['read', 'list', 'write', 'delete', 'monitor'];
const ON_FILES = PERMISSIONS.slice(0, 4);

/** A key named after a permission has only that, everywhere. The last three have all four on files. */
const PRINCIPALS = ['nobody', 'revoked', 'token', ...PERMISSIONS, 'tenant', 'neighbour', 'stranger'];
const SIGNED_IN = PRINCIPALS.slice(2);

const ANYONE = PRINCIPALS;
const TOKEN_ONLY = ['token'];
const MONITORS = ['token', 'monitor'];
const READERS = ['token', 'read', 'tenant'];
const DESCRIBERS = [...READERS, 'list'];
const LISTERS = ['token', 'list', 'tenant', 'neighbour', 'stranger'];
const WRITERS = ['token', 'write', 'tenant'];
const DELETERS = ['token', 'delete', 'tenant'];

const rename = () => ({ json: { name: 'b.png' } });
const body = () => ({ body: 'new' });
const byQuery = ({ fileGuid }) => ({ query: { FileGuid: fileGuid } });
const creation = ({ bucket, path }) => ({
  headers: { ...TUS, 'upload-length': 3, 'upload-metadata': encodeMetadata({ bucket, path }) },
});

/** An upload that the tenant has begun. */
async function begun({ bucket, path }) {
  const id = (await tusAt(clients.tenant).begin(3, { bucket, path })).split('/').at(-1);
  return { id, headers: { ...WITH_BYTES, 'upload-offset': 0 } };
}

/** Who gets in, and what the request needs besides. Its subject is a private picture in the tenant's folder. */
const ACCESS = {
  'get /cache': [READERS, byQuery],
  'get /cache.aspx': [READERS, byQuery],
  'get /cache/{fileGuid}': [READERS],
  'get /cache/{bucketOrFileGuid}/{path}': [READERS],

  'get /api/files': [['token', 'list', 'tenant'], ({ bucket }) => ({ query: { bucket, prefix: 'ours/' } })],
  'post /api/files': [
    WRITERS,
    ({ bucket, path }) => ({ query: { bucket, path: `${path}-new` }, body: 'new' }),
  ],
  'get /api/files/{fileGuid}': [DESCRIBERS],
  'put /api/files/{fileGuid}': [WRITERS, body],
  'patch /api/files/{fileGuid}': [WRITERS, rename],
  'delete /api/files/{fileGuid}': [DELETERS],
  'get /api/files/{fileGuid}/versions': [DESCRIBERS],
  'post /api/files/{fileGuid}/restore': [WRITERS, ({ version }) => ({ json: { version } })],
  'post /api/files/{fileGuid}/copies': [
    ['token', 'tenant'],
    ({ path }) => ({ json: { path: `${path}-copy` } }),
  ],
  'post /api/files/{fileGuid}/links': [READERS],
  'post /api/files/{fileGuid}/upload-links': [WRITERS, () => ({ json: { maxSize: 5 } })],

  'options /api/uploads': [ANYONE],
  'post /api/uploads': [WRITERS, creation],
  'post /api/files/{fileGuid}': [WRITERS, creation],
  'post /api/buckets/{bucket}/files/{path}': [WRITERS, creation],
  'head /api/uploads/{id}': [['token', 'tenant'], begun],
  'patch /api/uploads/{id}': [['token', 'tenant'], async (file) => ({ ...(await begun(file)), body: 'new' })],
  'delete /api/uploads/{id}': [['token', 'tenant'], begun],

  'get /api/buckets': [LISTERS],
  'get /api/buckets/{bucket}': [['token', 'list', 'tenant', 'neighbour']],
  'put /api/buckets/{bucket}': [['token', 'write'], () => ({ json: { private: true } })],
  'delete /api/buckets/{bucket}': [
    ['token', 'delete'],
    async () => ({ bucket: (await newBucket(node)).name }),
  ],
  'delete /api/buckets/{bucket}/files': [DELETERS, () => ({ query: { prefix: 'ours/' } })],
  'post /api/buckets/{bucket}/links': [READERS, ({ path }) => ({ json: { path } })],
  'post /api/buckets/{bucket}/upload-links': [WRITERS, ({ path }) => ({ json: { path, maxSize: 5 } })],
  'get /api/buckets/{bucket}/files/{path}': [DESCRIBERS],
  'put /api/buckets/{bucket}/files/{path}': [WRITERS, body],
  'patch /api/buckets/{bucket}/files/{path}': [WRITERS, rename],
  'delete /api/buckets/{bucket}/files/{path}': [DELETERS],

  'get /api/keys': [TOKEN_ONLY],
  'post /api/keys': [TOKEN_ONLY, () => ({ json: { name: 'a', permissions: ['read'] } })],
  'delete /api/keys/{keyId}': [
    TOKEN_ONLY,
    async () => ({ keyId: (await newKey(node, { permissions: ['read'] })).keyId }),
  ],
  'get /api/farm': [MONITORS],
  'delete /api/farm/nodes/{name}': [TOKEN_ONLY, async () => ({ name: await listDeadNode(node) })],
  'get /metrics': [MONITORS],
  'post /api/cache/clear': [TOKEN_ONLY, () => ({ json: {} })],
  'get /healthz': [ANYONE],
  'get /readyz': [ANYONE],
  'get /openapi.json': [ANYONE],

  'get /': [LISTERS],
  'get /console/buckets': [LISTERS],
  'get /console/buckets/{bucket}': [['token', 'list', 'tenant'], () => ({ query: { prefix: 'ours/' } })],
  'get /console/keys': [TOKEN_ONLY],
  'get /upload': [['token', 'write', 'tenant', 'neighbour', 'stranger']],
  'post /upload': [
    WRITERS,
    ({ bucket }) => ({ query: { bucket, prefix: 'ours/' }, ...formOf([{ name: randomUUID(), bytes: 'a' }]) }),
  ],
  'get /console/files/{fileGuid}': [DESCRIBERS],
  'get /console/thumbnails/{fileGuid}': [READERS],
  'get /console/previews/{fileGuid}': [READERS],
  'get /console/versions/{fileGuid}': [DESCRIBERS],
  'get /console/farm': [MONITORS],
  'get /console/farm/nodes': [MONITORS],
  'get /console/assets/{name}': [ANYONE, () => ({ name: 'logo.svg' })],
  'get /sign-in': [SIGNED_IN],
  // The form's own field decides, and this one is wrong.
  'post /sign-in': [
    [],
    () => ({ body: 'token=wrong', headers: { 'content-type': 'application/x-www-form-urlencoded' } }),
  ],
  'post /sign-out': [ANYONE],
  'get /default.aspx': [ANYONE],
  'get /uploadblob.aspx': [ANYONE],
};

let node, bucket, clients, picture;
beforeAll(async () => {
  node = await startNode();
  bucket = await newBucket(node, { private: true });
  picture = await plain(4, 4).png().toBuffer();
  const tied = (name, prefix) => newKey(node, { permissions: ON_FILES, bucket: name, prefix });
  clients = {
    nobody: clientOf(node.url, 'no-token'),
    revoked: await newKey(node, { permissions: PERMISSIONS }),
    token: node,
    tenant: await tied(bucket.name, 'ours/'),
    neighbour: await tied(bucket.name, 'theirs/'),
    stranger: await tied((await newBucket(node)).name, 'ours/'),
  };
  for (const permission of PERMISSIONS)
    clients[permission] = await newKey(node, { permissions: [permission] });
  await node.api('DELETE', `/api/keys/${clients.revoked.keyId}`);
});

test('every route is in the table', async () => {
  const described = Object.keys((await node.request('/openapi.json')).json.paths);
  const downloads = described.filter((path) => path.startsWith('/cache')).map((path) => `get ${path}`);
  expect(Object.keys(ACCESS).sort()).toEqual([...downloads, ...realRoutes().all].sort());
});

test.each(Object.entries(ACCESS))('%s', async (route, [allowed, requestOf]) => {
  const [method, template] = route.split(' ');
  const admitted = [];
  for (const principal of PRINCIPALS) {
    const file = await bucket.put(`ours/${randomUUID()}.png`, picture);
    const { query, json, body, headers, ...names } = {
      ...file,
      bucketOrFileGuid: file.bucket,
      ...(await requestOf?.(file)),
    };
    const url = `${template.replace(/\{(\w+)\}/g, (_, name) => names[name])}?${new URLSearchParams(query)}`;
    const { status, text } = await clients[principal].api(method.toUpperCase(), url, {
      json,
      headers,
      ...(body && { body }),
    });
    if (status < 400) {
      admitted.push(principal);
      continue;
    }
    expect([401, 403, 404], `${principal}: ${text}`).toContain(status);
    expect((await node.api('GET', `/api/files/${file.fileGuid}`)).json).toEqual(file);
  }
  expect(admitted.sort()).toEqual(allowed.toSorted());
});
