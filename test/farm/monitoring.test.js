import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { beforeAll, describe, expect, it } from 'vitest';
import { untilPasses } from '../support/eventually.js';
import { startNode, TOKEN } from '../support/node.js';

let node;
beforeAll(async () => {
  node = await startNode({ accessLog: true, memoryCacheSize: '16KB' });
});

describe('/metrics', () => {
  it('needs the token', async () => {
    expect((await node.request('/metrics')).status).toBe(401);
  });

  it('counts requests and bytes by tier, checks, fills, errors and cache use', async () => {
    const small = await node.put(randomBytes(1000));
    const large = await node.put(randomBytes(5000));
    const { headers } = await node.get(small.fileGuid);
    await node.get(small.fileGuid, { 'if-none-match': headers.etag });
    for (const { fileGuid } of [small, small, large, large]) await node.get(fileGuid);
    await node.get('nonsense');

    const lines = (await node.api('GET', '/metrics')).text.split('\n');
    expect(lines).toEqual(
      expect.arrayContaining([
        'blobfarm_requests_total{tier="client"} 1',
        'blobfarm_requests_total{tier="memory"} 2',
        'blobfarm_requests_total{tier="disk"} 1',
        'blobfarm_requests_total{tier="database"} 2',
        'blobfarm_sent_bytes_total{tier="memory"} 2000',
        'blobfarm_sent_bytes_total{tier="disk"} 5000',
        'blobfarm_sent_bytes_total{tier="database"} 6000',
        'blobfarm_response_seconds_bucket{le="+Inf"} 6',
        'blobfarm_check_batch_size_count 2',
        'blobfarm_fills_total{outcome="cached"} 2',
        'blobfarm_cache_files{tier="disk"} 2',
        'blobfarm_cache_bytes{tier="memory"} 1000',
        'blobfarm_errors_total{code="invalid-file-guid"} 1',
        'blobfarm_database_errors_total 0',
      ]),
    );
  });

  it('has no metric that the manual leaves out', async () => {
    const manual = await readFile(new URL('../../docs/monitoring.md', import.meta.url), 'utf8');
    const names = (await node.api('GET', '/metrics')).text.match(/(?<=^# TYPE )\w+/gm);
    expect(names.filter((name) => !manual.includes(`\`${name}\``))).toEqual([]);
  });
});

describe('the access log', () => {
  const requests = (of) => of.logs().filter(({ msg }) => msg === 'request');

  /** The line for one request, found by its X-Forwarded-For. */
  async function lineFor(path) {
    const forwardedFor = randomBytes(4).join('.');
    await node.request(path, { headers: { 'x-forwarded-for': forwardedFor } });
    return untilPasses(() => {
      const line = requests(node).find((entry) => entry.forwardedFor === forwardedFor);
      expect(line).toBeDefined();
      return line;
    });
  }

  it('says what was asked and how it was answered', async () => {
    const url = `/cache?FileGuid=${(await node.put('logged')).fileGuid}&download=1`;
    const expected = { method: 'GET', url, status: 200, length: 6, tier: 'database', complete: true };
    expect(await lineFor(url)).toMatchObject({ ...expected, client: '127.0.0.1' });
  });

  it('holds neither the token nor the signature of a link', async () => {
    const { fileGuid } = await node.put('private', { private: 1 });
    const { json } = await node.api('POST', `/api/files/${fileGuid}/links`, { json: { expiresIn: 60 } });
    const link = new URL(json.url, node.url);
    expect(await lineFor(link.pathname + link.search)).toMatchObject({ status: 200 });
    await lineFor(`/sign-in?token=${TOKEN}`);
    expect(node.output()).not.toContain(link.searchParams.get('signature'));
    expect(node.output()).not.toContain(TOKEN);
  });

  it.each([
    '/cache?SIGNATURE=hidden',
    '/cache?%73ignature=hidden',
    '/cache?v=1&amp;signature=hidden',
    '/cache?v=1?signature=hidden',
    '/cache?v=1%26signature%3Dhidden',
    '/cache&signature=hidden',
    '/sign-in?token=a;hidden',
    '/sign-in?token%3Dhidden',
    '/sign-in?hidden',
  ])('keeps the secret of the mangled link %s', async (path) => {
    expect((await lineFor(path)).url).toMatch(/^(?!.*hidden)\/.*…$/);
  });

  it('is off unless asked for', async () => {
    const quiet = await startNode();
    await quiet.request('/healthz');
    await quiet.stop();
    await untilPasses(() => expect(quiet.output()).toContain('Stopping'));
    expect(requests(quiet)).toEqual([]);
  });
});
