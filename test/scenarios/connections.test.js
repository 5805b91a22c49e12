// A connection begins in the fast lane, and moves to node:http with its first request that is not a simple download.
import { randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { Agent } from 'node:http';
import { describe, expect, it, onTestFinished } from 'vitest';
import { startGatedNode } from '../support/gated-node.js';
import { TOKEN } from '../support/node.js';
import { headOf, openWire } from '../support/wire.js';

const PATIENT = { timeout: 20_000 };

function oneConnection() {
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  onTestFinished(() => agent.destroy());
  return agent;
}

it('gives the same answers on both sides of the move', async () => {
  const node = await startGatedNode({ corsOrigin: 'https://site.example' });
  const file = await node.put('<p>', { name: 'é.html' });
  const origin = { origin: 'https://site.example' };
  const { etag } = (await node.get(file.fileGuid)).headers;
  const agent = oneConnection();
  const ask = async () => {
    const answers = [];
    for (const method of ['GET', 'HEAD']) {
      for (const headers of [
        origin,
        { range: 'bytes=1-' },
        { range: 'bytes=9-' },
        { 'if-none-match': etag },
        { 'if-match': '"x"' },
      ]) {
        answers.push(await node.get(file.fileGuid, headers, { method, agent }));
      }
    }
    const lanes = new Set(answers.map(({ headers }) => (headers['keep-alive'] ? 'node:http' : 'fast')));
    for (const { headers } of answers)
      for (const name of ['date', 'connection', 'keep-alive']) delete headers[name];
    return { lanes: [...lanes], answers };
  };
  const before = await ask();
  await node.request('/healthz', { agent });
  expect(before.lanes).toEqual(['fast']);
  expect(await ask()).toEqual({ lanes: ['node:http'], answers: before.answers });
});

it('asks for a new connection after a hundred downloads outside the lane, and never inside it', async () => {
  const node = await startGatedNode();
  const { fileGuid } = await node.put('x');
  const agent = oneConnection();
  await node.request('/healthz', { agent });
  const closed = [];
  for (let count = 1; count <= 210; count++) {
    if ((await node.get(fileGuid, {}, { agent })).headers.connection === 'close') closed.push(count);
  }
  expect(closed).toEqual([100]);
});

it('keeps the order, and every byte, of requests that are sent while an answer is under way', async () => {
  const node = await startGatedNode();
  const [first, second] = [await node.put('first!'), await node.put('second!')];
  const wire = await openWire(node.url);
  node.gate.holdAfter(0);
  wire.write(headOf(`GET ${first.url}`));
  await expect.poll(() => node.reads, PATIENT).toHaveLength(1);
  const [fileGuid, body] = [randomUUID(), randomBytes(1 << 20)];
  wire.write(headOf(`GET ${second.url}`));
  wire.write(
    headOf(`PUT /api/files/${fileGuid}`, { Authorization: `Bearer ${TOKEN}`, 'Content-Length': body.length }),
  );
  wire.write(body);
  node.gate.open();
  expect(await wire.until(/"url"/)).toMatch(/first!HTTP[^]*second!HTTP\/1.1 201/);
  expect((await node.get(fileGuid)).body.equals(body)).toBe(true);
});

it('takes the body of a GET for a body, and not for another request', async () => {
  const node = await startGatedNode();
  const [outer, inner] = [await node.put('outer!'), await node.put('inner!')];
  const hidden = headOf(`GET ${inner.url}`);
  const wire = await openWire(node.url);
  wire.write(headOf(`GET ${outer.url}`, { 'Content-Length': hidden.length }));
  await wire.until(/outer!/);
  wire.write(hidden + headOf('GET /healthz'));
  expect(await wire.until(/alive/)).not.toContain('inner!');
});

it('answers a client that has stopped sending, and one that sends a byte at a time', async () => {
  const node = await startGatedNode();
  const { url } = await node.put('hello');
  const [finished, slow] = [await openWire(node.url), await openWire(node.url)];
  finished.socket.end(headOf(`GET ${url}`));
  expect(await finished.closed).toMatch(/hello$/);
  for (const byte of headOf(`GET ${url}`))
    await new Promise((resolve) => slow.socket.write(byte, () => setImmediate(resolve)));
  await slow.until(/hello$/);
});

describe.each([
  ['the fast lane', {}],
  // A header that could announce a body takes a connection out of the lane.
  ['node:http', { 'content-length': 0 }],
])('in %s', (_, headers) => {
  it('a client that stops reading is dropped, and one that rests between requests is not', async () => {
    const node = await startGatedNode({ idleTimeout: '1s', cacheSize: 0 });
    const [small, large] = [await node.put('small!'), await node.put(randomBytes(24 << 20))];
    const resting = await openWire(node.url);
    resting.write(headOf(`GET ${small.url}`, headers));
    await resting.until(/small!/);

    const stalled = await node.open(large.fileGuid, headers);
    await expect.poll(() => node.reads.at(-1).ended, PATIENT).toBe(true);
    await expect(stalled.read()).rejects.toThrow('aborted');
    resting.write(headOf(`GET ${small.url}`, headers));
    await resting.until(/small![^]*small!/);
  });

  it('a body that fails halfway is cut short', async () => {
    const node = await startGatedNode({ chunkSize: 10, memoryCacheSize: 0 });
    const { fileGuid } = await node.put(randomBytes(100));
    node.gate.holdAfter(2);
    const download = await node.open(fileGuid, headers);
    await once(download.stream, 'readable');
    node.gate.failAfter(2);
    await expect(download.read()).rejects.toThrow('aborted');
  });
});
