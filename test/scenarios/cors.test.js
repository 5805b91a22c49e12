import { randomUUID } from 'node:crypto';
import { beforeAll, describe, expect, it } from 'vitest';
import { plain } from '../images/pictures.js';
import { startNode } from '../support/node.js';

const SITE = 'https://www.example.com';
const ALLOW_ORIGIN = 'access-control-allow-origin';

let node, file;
beforeAll(async () => {
  node = await startNode({ corsOrigin: ['https://WWW.example.com/', 'http://localhost:3000'] });
  file = await node.put(await plain(8, 8).png().toBuffer());
});

const preflight = (path, origin, method) =>
  node.request(path, { method: 'OPTIONS', headers: { origin, 'access-control-request-method': method } });

describe('a named origin', () => {
  it('may read downloads, revalidations and errors, but not with cookies', async () => {
    const whole = await node.get(file.fileGuid, { origin: SITE });
    const answers = [
      whole,
      await node.get(file.fileGuid, { origin: SITE, 'if-none-match': whole.headers.etag }),
      await node.get(randomUUID(), { origin: SITE }),
      await node.request('/api/files', { headers: { origin: SITE } }),
    ];
    expect(answers.map(({ status }) => status)).toEqual([200, 304, 404, 401]);
    for (const { headers } of answers) {
      expect(headers).toMatchObject({ [ALLOW_ORIGIN]: SITE, vary: 'Origin' });
      expect(headers['access-control-expose-headers']).toContain('ETag');
      expect(headers).not.toHaveProperty('access-control-allow-credentials');
    }
  });

  it('gets its preflights answered without the token', async () => {
    for (const [path, method] of [
      [file.url, 'GET'],
      [`/api/files/${file.fileGuid}`, 'PUT'],
    ]) {
      const { status, headers } = await preflight(path, 'http://localhost:3000', method);
      expect([status, headers[ALLOW_ORIGIN]]).toEqual([204, 'http://localhost:3000']);
      expect(headers['access-control-allow-methods']).toContain(method);
    }
  });
});

describe('other origins', () => {
  it.each(['http://www.example.com', `${SITE}:8443`, `${SITE}.example.org`, 'null'])(
    'such as %s get no leave',
    async (origin) => {
      const answers = [
        await node.get(file.fileGuid, { origin }),
        await preflight('/api/files', origin, 'POST'),
      ];
      for (const { headers } of answers) expect(Object.keys(headers).join()).not.toContain('access-control');
    },
  );

  it('are kept apart in shared caches, even when the request names none', async () => {
    const { headers } = await node.get(file.fileGuid, {}, { query: '&format=auto' });
    expect(headers.vary).toBe('Origin, Accept');
  });

  it.each([
    ['none', undefined],
    ['all', '*'],
  ])('are %s allowed with --cors-origin %s, and nothing varies', async (_, corsOrigin) => {
    const another = await startNode({ database: node.database, corsOrigin });
    const { headers } = await another.get(file.fileGuid, { origin: SITE });
    expect([headers[ALLOW_ORIGIN], headers.vary]).toEqual([corsOrigin, undefined]);
    await another.stop();
  });
});
