// A host application's own requests: stored as files, and judged by its hook.
import { hash } from 'node:crypto';
import { beforeAll, describe, expect, it } from 'vitest';
import { formOf } from '../support/client.js';
import { bytesOf, listen, openBlobfarm } from './host.js';

describe.each(['put', 'stage'])('a request that is given to %s', (method) => {
  let files, post;
  beforeAll(async () => {
    files = await openBlobfarm();
    const store = async (request, options) =>
      method === 'put' ? files.put(request, options) : files.commit(await files.stage(request), options);
    const { site } = await listen(async (request, response) => {
      const options = Object.fromEntries(new URL(request.url, 'http://host').searchParams);
      const result = await store(request, options).catch(({ code }) => ({ code }));
      response.setHeader('Content-Type', 'application/json').end(JSON.stringify(result));
    });
    post = async (options, query = '') =>
      (await site.request(`/${query}`, { method: 'POST', ...options })).json;
  });

  it('keeps its type, unless the options name one', async () => {
    const csv = { body: 'a,b', headers: { 'content-type': 'text/csv' } };
    expect((await post(csv)).contentType).toBe('text/csv');
    expect((await post(csv, '?contentType=text/plain')).contentType).toBe('text/plain');
    const undeclared = {
      body: '%PDF-1.7\n',
      headers: { 'content-type': 'application/x-www-form-urlencoded' },
    };
    expect((await post(undeclared)).contentType).toBe('application/pdf');
  });

  it("gives its form's file, and not the envelope", async () => {
    const form = formOf([
      { field: 'title', bytes: 'x' },
      { name: 'é.csv', type: 'text/csv', bytes: 'a,b' },
      { field: 'last', bytes: 'x' },
    ]);
    const record = await post(form);
    expect(record).toMatchObject({ name: 'é.csv', contentType: 'text/csv', size: 3 });
    expect(String(await bytesOf(files, record.fileGuid))).toBe('a,b');
  });

  it.each([
    ['no-file', formOf([{ field: 'title', bytes: 'x' }])],
    [
      'invalid-body',
      formOf([
        { name: 'a', bytes: 'a' },
        { name: 'b', bytes: Buffer.alloc(20 << 20) },
      ]),
    ],
    ['digest-mismatch', { body: 'wrong', headers: { 'content-md5': hash('md5', 'right', 'base64') } }],
  ])('may fail with %s, which stores nothing and can be answered', async (code, options) => {
    const { total } = await files.list();
    expect(await post(options)).toEqual({ code });
    expect((await files.list()).total).toBe(total);
  });
});

it('a Blob keeps its type', async () => {
  const files = await openBlobfarm();
  expect((await files.put(new Blob(['a,b'], { type: 'text/csv' }))).contentType).toBe('text/csv');
});

it("a hook's 'public' lets shared caches keep a file, unless that is private", async () => {
  const files = await openBlobfarm({ authorize: (_request, file) => JSON.parse(file.metadata.answer) });
  const { site } = await listen((request, response) =>
    files.handler(request, response, () => files.s3(request, response)),
  );
  await files.buckets.put('site', {});
  const cacheControlsOf = async (answer, options) => {
    const { url, version } = await files.put('x', {
      bucket: 'site',
      path: 'a',
      metadata: { answer },
      ...options,
    });
    const answers = await Promise.all(
      [url, `${url}&v=${version}`, '/site/a'].map((path) => site.request(path)),
    );
    return answers.map(({ status, headers }) => (status === 200 ? headers['cache-control'] : status));
  };
  const GUARDED = Array(3).fill('private, no-cache');
  expect(await cacheControlsOf('"public"')).toEqual([
    'public, no-cache',
    'public, max-age=31536000, immutable',
    'no-cache',
  ]);
  expect(await cacheControlsOf('true')).toEqual(GUARDED);
  expect(await cacheControlsOf('"yes"')).toEqual([404, 404, 403]);
  expect(await cacheControlsOf('"public"', { private: true })).toEqual(GUARDED);
});
