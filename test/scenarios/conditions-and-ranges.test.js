import { randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { partsOf } from '../support/byteranges.js';
import { startNode } from '../support/node.js';

const BYTES = randomBytes(100);
const OLD = 'Mon, 01 Jan 1990 00:00:00 GMT';
const CHUNK = 16;

// ETAG and DATE stand for the file's own. A status is followed by the range that it holds.
const CASES = [
  ['no condition', {}, 200],
  ['its ETag', { 'if-none-match': 'ETAG' }, 304],
  ['its ETag, weakened and in a list', { 'if-none-match': '"other", W/ETAG' }, 304],
  ['any ETag', { 'if-none-match': '*' }, 304],
  ['its ETag and a date in 1990', { 'if-none-match': 'ETAG', 'if-modified-since': OLD }, 304],
  ['a wrong ETag and its date', { 'if-none-match': '"other"', 'if-modified-since': 'DATE' }, 200],
  [
    'its ETag and no-cache',
    { 'if-none-match': 'ETAG', 'cache-control': 'no-cache', pragma: 'no-cache' },
    304,
  ],
  ['its date, which lacks the milliseconds', { 'if-modified-since': 'DATE' }, 304],
  ['an older date', { 'if-modified-since': OLD }, 200],
  ['something that is no date', { 'if-modified-since': '9999' }, 200],
  ['If-Match with its ETag', { 'if-match': 'ETAG' }, 200],
  ['If-Match with its ETag weakened', { 'if-match': 'W/ETAG' }, 412],
  ['a failed If-Match before a met If-None-Match', { 'if-match': '"other"', 'if-none-match': 'ETAG' }, 412],
  ['If-Unmodified-Since with its date', { 'if-unmodified-since': 'DATE' }, 200],
  ['If-Unmodified-Since 1990', { 'if-unmodified-since': OLD }, 412],
  ['If-Match, which overrules If-Unmodified-Since', { 'if-match': '*', 'if-unmodified-since': OLD }, 200],
  ['the first two bytes', { range: 'bytes=0-1' }, 206, 0, 1],
  ['a suffix longer than the file', { range: 'bytes=-500' }, 206, 0, 99],
  ['a range past the end', { range: 'bytes=90-999' }, 206, 90, 99],
  ['a range that starts at the end', { range: 'bytes=100-' }, 416],
  ['a range that makes no sense', { range: 'bytes=9-1' }, 200],
  ['two ranges that touch', { range: 'bytes=0-1,2-51' }, 206, 0, 51],
  ['two ranges and an old ETag', { range: 'bytes=0-1,50-51', 'if-range': '"other"' }, 200],
  ['a range and its ETag in If-None-Match', { range: 'bytes=100-', 'if-none-match': 'ETAG' }, 304],
  ['If-Range with its ETag', { range: 'bytes=10-', 'if-range': 'ETAG' }, 206, 10, 99],
  ['If-Range with its date', { range: 'bytes=10-', 'if-range': 'DATE' }, 206, 10, 99],
  ['If-Range with a weak ETag', { range: 'bytes=10-', 'if-range': 'W/ETAG' }, 200],
  ['If-Range with an old ETag', { range: 'bytes=10-', 'if-range': '"other"' }, 200],
  ['If-Range with a later date', { range: 'bytes=10-', 'if-range': 'Fri, 01 Jan 2100 00:00:00 GMT' }, 200],
];

describe.each([
  ['memory', 'the fast lane', {}],
  ['disk', 'the fast lane', { memoryCacheSize: 0 }],
  ['database', 'the fast lane', { memoryCacheSize: 0, cacheSize: 0 }],
  ['memory', 'node:http', { accessLog: true }],
  ['disk', 'node:http', { accessLog: true, memoryCacheSize: 0 }],
  ['database', 'node:http', { accessLog: true, memoryCacheSize: 0, cacheSize: 0 }],
])('from the %s tier, through %s', (tier, _, settings) => {
  let node, fileGuid, own;
  beforeAll(async () => {
    node = await startNode({ chunkSize: CHUNK, ...settings });
    ({ fileGuid } = await node.put(BYTES, { type: 'video/mp4' }));
    own = (await node.get(fileGuid)).headers;
  });

  describe.each(['GET', 'HEAD'])('a %s with', (method) => {
    it.each(CASES)('%s', async (_, conditions, ...expected) => {
      const fill = (text) => text.replace('ETAG', own.etag).replace('DATE', own['last-modified']);
      const headers = Object.fromEntries(
        Object.entries(conditions).map(([name, text]) => [name, fill(text)]),
      );
      const answer = await node.get(fileGuid, headers, { method });

      const ignoresRange = method === 'HEAD' && [206, 416].includes(expected[0]);
      const [status, first = 0, last = 99] = ignoresRange ? [200] : expected;
      expect(answer.status).toBe(status);
      expect(answer.headers['content-range']).toBe(
        { 206: `bytes ${first}-${last}/100`, 416: 'bytes */100' }[status],
      );
      if (status >= 400) return expect(answer.headers['cache-control']).toBe('no-store');

      expect(answer.tier).toBe(status === 304 ? 'client' : tier);
      expect(answer.headers).toMatchObject({ etag: own.etag, 'cache-control': 'public, no-cache' });
      expect(answer.headers['content-length']).toBe(status === 304 ? undefined : String(last - first + 1));
      expect(answer.body).toEqual(
        BYTES.subarray(first, method === 'GET' && status !== 304 ? last + 1 : first),
      );
    });
  });

  it('gives the right bytes for ranges on and around the edges of chunks', async () => {
    const edge = fc
      .tuple(fc.nat(6), fc.integer({ min: -1, max: 1 }))
      .map(([chunk, off]) => Math.max(chunk * CHUNK + off, 0));
    const property = fc.asyncProperty(edge, edge, async (one, other) => {
      const [first, last] = [Math.min(one, other), Math.max(one, other)];
      const answer = await node.get(fileGuid, { range: `bytes=${first}-${last}` });
      expect([answer.status, answer.tier, answer.body]).toEqual([206, tier, BYTES.subarray(first, last + 1)]);
    });
    await fc.assert(property, { seed: 7, numRuns: 60 });
  });

  it('sends ranges that lie apart as parts, in the order asked for', async () => {
    const answer = await node.get(fileGuid, { range: 'bytes=50-81,0-1,-3,500-' });
    expect(answer).toMatchObject({ status: 206, tier, headers: { etag: own.etag } });
    expect(answer.headers['content-range']).toBeUndefined();
    expect(partsOf(answer)).toEqual([
      { type: 'video/mp4', range: 'bytes 50-81/100', bytes: BYTES.subarray(50, 82) },
      { type: 'video/mp4', range: 'bytes 0-1/100', bytes: BYTES.subarray(0, 2) },
      { type: 'video/mp4', range: 'bytes 97-99/100', bytes: BYTES.subarray(97) },
    ]);
  });

  it('says that a text is UTF-8 in every kind of answer', async () => {
    const text = await node.put('Greetings, or: Grüße 日本', { type: 'text/plain' });
    for (const [headers, method] of [[{ range: 'bytes=0-3' }], [{}, 'HEAD'], [{}], [{}]]) {
      const answer = await node.get(text.fileGuid, headers, { method });
      expect(answer.headers['content-type']).toBe('text/plain; charset=utf-8');
    }
    const [part] = partsOf(await node.get(text.fileGuid, { range: 'bytes=0-1,5-6' }));
    expect(part.type).toBe('text/plain; charset=utf-8');
  });

  it('serves an empty file, with or without a range', async () => {
    const empty = await node.put('');
    for (const headers of [{}, { range: 'bytes=0-' }]) {
      expect(await node.get(empty.fileGuid, headers)).toMatchObject({ status: 200, text: '' });
    }
  });
});
