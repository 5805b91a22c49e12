import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { Probe } from '../../src/cli/probe/probe.ts';
import { send } from '../support/client.js';
import { untilPasses } from '../support/eventually.js';
import { PROGRAM, runProgram, startNode, TOKEN } from '../support/node.js';

let one, two, relaxed;
beforeAll(async () => {
  one = await startNode({ nodeName: 'one' });
  [two, relaxed] = await Promise.all([
    startNode({ database: one.database, nodeName: 'node two' }),
    startNode({ database: one.database, maxStale: '1h' }),
  ]);
});

const probe = (...parameters) => runProgram(['probe', `--token=${TOKEN}`, '--concurrency=2', ...parameters]);
const storedFiles = async () => (await one.api('GET', '/api/files')).json.total;

describe('blobfarm probe', () => {
  it('finds nothing wrong with a sound farm, counts by node, and cleans up', async () => {
    const { code, stdout, stderr } = await probe(one.url, two.url, '--duration=2s', '--json');
    const { reads, replaces, nodes } = JSON.parse(stdout);
    expect(code).toBe(0);
    expect(reads).toEqual({ total: reads.total, fresh: reads.total, stale: 0, torn: 0, failed: 0 });
    expect(replaces.stored).toBeGreaterThan(0);
    expect(Object.keys(nodes).sort()).toEqual(['node two', 'one']);
    expect(
      Object.values(nodes)
        .flatMap(Object.values)
        .reduce((sum, count) => sum + count),
    ).toBe(reads.total);
    expect(stderr).toMatch(/^\d+s: [\d,]+ fresh, 0 failed, 0 stale, 0 torn/);
    expect(await storedFiles()).toBe(0);
  });

  it('catches a node with --max-stale, reports after Ctrl-C, and exits with 2', async () => {
    const child = spawn(process.execPath, [
      PROGRAM,
      'probe',
      one.url,
      relaxed.url,
      `--token=${TOKEN}`,
      '--duration=50s',
    ]);
    let progress = '';
    child.stderr.on('data', (text) => (progress += text));
    await untilPasses(() => expect(progress).toMatch(/ [1-9][\d,]* stale/));
    child.kill('SIGINT');

    const [report, [code]] = await Promise.all([child.stdout.toArray(), once(child, 'close')]);
    expect(report.join('')).toMatch(
      /^Reads .* [1-9][\d,]* stale, 0 torn\n[^]*\nNode +client +memory +disk +database/,
    );
    expect(code).toBe(2);
    expect(await storedFiles()).toBe(0);
  });

  it('exits with 1 when requests fail', async () => {
    const url = await startProxy((answer) => Object.assign(answer, { status: 502 }));
    const { code, stdout } = await probe(url, '--duration=200ms');
    expect([code, stdout]).toEqual([1, expect.stringContaining('× read: status 502')]);
  });

  it.each([
    [['--duration=10'], 'It must be a duration with its unit'],
    [['--concurrency=0'], 'from 1 to 1000'],
    [['ftp://somewhere'], 'The URL must look like'],
  ])('refuses %j', async (parameters, advice) => {
    expect(await probe(one.url, ...parameters)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(advice),
    });
  });

  it('names a URL of another farm, and leaves nothing behind', async () => {
    const stranger = await startNode();
    const { code, stderr } = await probe(one.url, stranger.url);
    expect([code, stderr]).toEqual([
      1,
      `blobfarm: ${stranger.url} does not share a database with the first URL.\n`,
    ]);
    expect(await storedFiles()).toBe(0);
  });
});

describe('the verdict on an answer', () => {
  const withBody = (change) => (answer) => {
    if (answer.status === 304) return;
    answer.body = change(answer.body);
    answer.headers['content-length'] = answer.body.length;
  };

  it.each([
    ['one wrong byte', 'torn', withBody((body) => body.fill(body.at(-1) ^ 1, body.length - 1))],
    ['a byte too many', 'torn', withBody((body) => Buffer.concat([body, Buffer.from('x')]))],
    ['a byte too few, declared as whole', 'torn', withBody((body) => body.subarray(0, -1))],
    ['a body cut short of its length', 'failed', (answer) => (answer.body = answer.body.subarray(0, -1))],
    [
      '304 to every conditional request',
      'stale',
      (answer, asked) => asked['if-none-match'] && (answer.status = 304),
    ],
    [
      "a node's 404",
      'stale',
      (answer) =>
        Object.assign(answer, { status: 404, headers: { 'content-type': 'application/problem+json' } }),
    ],
  ])('with %s is "%s"', async (_name, verdict, tamper) => {
    const { reads } = await probeUntil(await startProxy(tamper), (tally) =>
      expect(tally.reads[verdict]).toBeGreaterThan(0),
    );
    expect(reads.total).toBe(reads.fresh + reads[verdict]);
  });

  it('counts a replace as lost when the database no longer has it', async () => {
    const url = await startProxy(
      () => {},
      async (path) => one.api('DELETE', path.split('?')[0]),
    );
    await probeUntil(url, (tally) => expect(tally.replaces.lost).toBeGreaterThan(0));
  });
});

async function probeUntil(url, check) {
  const connections = [{ url, token: TOKEN, timeout: 30_000 }];
  const running = new Probe({ connections, concurrency: 2, files: 1, size: 1000, replaceEvery: 0 });
  const ending = new AbortController();
  await running.prepare();
  const ended = running.run(ending.signal);
  await untilPasses(() => check(running.tally)).finally(() => ending.abort());
  await ended;
  await running.cleanUp();
  return running.tally;
}

/** A faulty proxy before a real node. `tamper` changes the answers to downloads; `afterPut` follows each upload. */
async function startProxy(tamper, afterPut) {
  const server = createServer(async (request, response) => {
    const { method, headers, url } = request;
    const answer = await send(one.url + url, {
      method,
      headers,
      body: Buffer.concat(await request.toArray()),
    });
    if (url.startsWith('/cache')) tamper(answer, headers);
    if (method === 'PUT') await afterPut?.(url);
    response.writeHead(answer.status, { ...answer.headers, connection: 'close' }).end(answer.body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close());
  return `http://127.0.0.1:${server.address().port}`;
}
