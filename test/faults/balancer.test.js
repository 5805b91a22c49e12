import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { fileURLToPath } from 'node:url';
import { CreateBucketCommand, GetObjectCommand, PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { getSignedUrl } from '@aws-sdk/s3-request-presigner';
import { describe, expect, it, onTestFinished } from 'vitest';
import { startHaproxy } from '../../deploy/local/haproxy.js';
import { childrenOf, farmOf, stillRunning } from '../farm/helpers.js';
import { clientOf, send } from '../support/client.js';
import { untilPasses } from '../support/eventually.js';
import { haproxy, startBalancer } from '../support/haproxy.js';
import { temporaryFolder } from '../support/node.js';

const FARM = fileURLToPath(new URL('../../deploy/farm.js', import.meta.url));

async function listening(answer) {
  const server = createServer(answer).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close());
  return server.address().port;
}

/** In front of a stand-in for each of `healths`, which says what paths its main port answers with 200. */
async function startS3Balancer(healths, answerS3) {
  const nodes = await Promise.all(
    healths.map(async (passes, number) => ({
      name: `node-${number}`,
      port: await listening(({ url }, response) =>
        response.writeHead(passes.includes(url) ? 200 : 503).end(),
      ),
      s3Port: await listening((request, response) => answerS3(number, request, response)),
    })),
  );
  const folder = await temporaryFolder();
  const balancer = await startHaproxy({ nodes, port: 0, s3Port: 0, folder, onLine: () => undefined });
  onTestFinished(() => balancer.stop('SIGKILL'));
  return balancer;
}

async function startFarm() {
  const farm = spawn(process.execPath, [FARM, '--nodes=2', '--port=0', '--s3-port=0'], {
    cwd: await temporaryFolder(),
    env: { PATH: process.env.PATH },
  });
  onTestFinished(() => farm.kill());
  let output = '';
  farm.stdout.on('data', (text) => (output += text));
  await untilPasses(() => expect(output).toContain('Ctrl-C'));
  const link = new URL(/Sign in: +(\S+)/.exec(output)[1]);
  return { farm, balancer: clientOf(link.origin, link.searchParams.get('token')), output: () => output };
}

describe.skipIf(haproxy.skip)(`the rules for ${haproxy.name}`, () => {
  it.each([
    ['GET', 200, 2],
    ['HEAD', 200, 2],
    ['POST', 502, 1],
    ['PUT', 502, 1],
    ['DELETE', 502, 1],
  ])('answer a %s over which a node died with %i, having tried %i of them', async (method, status, count) => {
    const reached = new Set();
    const standIns = [1, 2].map((number) =>
      createServer((request, response) => {
        if (request.url === '/work' && reached.add(number).size === 1) request.socket.end();
        else response.end();
      }).listen(0, '127.0.0.1'),
    );
    await Promise.all(standIns.map((server) => once(server, 'listening')));
    onTestFinished(() => standIns.forEach((server) => server.close()));

    const balancer = await startBalancer(standIns.map((server) => server.address()));
    expect((await balancer.request('/work', { method })).status).toBe(status);
    expect(reached.size).toBe(count);
  });
});

describe.skipIf(haproxy.skip)(`the rules for S3 in ${haproxy.name}`, () => {
  const [READY, ALIVE, DEAD] = [['/readyz', '/healthz'], ['/healthz'], []];

  it.each([
    ['is ready', [ALIVE, READY]],
    ['is alive, when none is ready', [DEAD, ALIVE]],
  ])('send requests to the node whose main port says that it %s', async (_, healths) => {
    const { s3Url } = await startS3Balancer(healths, (number, _, response) => response.end(`node ${number}`));
    const answerer = async () => (await send(`${s3Url}/bucket/key`)).text;
    await untilPasses(async () => expect([await answerer(), await answerer()]).toEqual(['node 1', 'node 1']));
  });

  it.each([
    ['GET', 200, 2],
    ['PUT', 502, 1],
  ])('answer a %s over which a node died with %i, having tried %i of them', async (method, status, count) => {
    const reached = new Set();
    const { s3Url } = await startS3Balancer([READY, READY], (number, request, response) =>
      reached.add(number).size === 1 ? request.socket.end() : response.end(),
    );
    expect((await send(`${s3Url}/bucket/key`, { method })).status).toBe(status);
    expect(reached.size).toBe(count);
  });
});

describe.skipIf(haproxy.skip)(`npm run farm, with ${haproxy.name}`, () => {
  it('prints a sign-in link, spreads requests over the nodes, and stops everything at Ctrl-C', async () => {
    const { farm, balancer } = await startFarm();
    const { fileGuid } = await balancer.put('spread');
    const answers = [await balancer.get(fileGuid), await balancer.get(fileGuid)];
    expect(answers.map(({ headers }) => headers['cache-status'].split(';')[0]).sort()).toEqual([
      'node-1',
      'node-2',
    ]);
    await untilPasses(async () => expect((await farmOf(balancer)).nodes).toHaveLength(2));

    const children = childrenOf(farm);
    expect(children).toHaveLength(3);
    farm.kill('SIGINT');
    expect(await once(farm, 'exit')).toEqual([0, null]);
    expect(stillRunning(children)).toEqual([]);
  });

  it('says how to start a killed node again, and puts it back behind the balancer', async () => {
    const { balancer, output } = await startFarm();
    const { fileGuid } = await balancer.put('back');
    let pid = /node-1 .*process (\d+)/.exec(output())[1];

    for (let round = 0; round < 2; round++) {
      const earlier = output().length;
      const told = (pattern) => untilPasses(() => output().slice(earlier).match(pattern)[1]);
      process.kill(Number(pid), 'SIGKILL');
      process.kill(Number(await told(/node-1 has ended \(SIGKILL\).* kill -USR2 (\d+)\n/)), 'SIGUSR2');
      pid = await told(/node-1 is back .*process (\d+)\)/);
    }
    await untilPasses(async () =>
      expect((await balancer.get(fileGuid)).headers['cache-status']).toMatch(/^node-1;/),
    );
  });

  it('passes signed S3 requests on unchanged, and fails none while a node drains', async () => {
    const { balancer, output } = await startFarm();
    const json = { name: 's3', permissions: ['read', 'write'] };
    const { keyId, secret } = (await balancer.api('POST', '/api/keys', { json })).json;
    const s3 = new S3Client({
      endpoint: /S3: +(\S+)/.exec(output())[1],
      credentials: { accessKeyId: keyId, secretAccessKey: secret },
      region: 'us-east-1',
      forcePathStyle: true,
      maxAttempts: 1,
    });
    onTestFinished(() => s3.destroy());
    // Any tidying of this path would break the signature.
    const object = { Bucket: 'photos', Key: 'a//b/../c d+%2F~é.txt' };
    await s3.send(new CreateBucketCommand({ Bucket: object.Bucket }));
    await s3.send(new PutObjectCommand({ ...object, Body: 'signed' }));
    const read = async () => (await s3.send(new GetObjectCommand(object))).Body.transformToString();
    expect([await read(), await read()]).toEqual(['signed', 'signed']);

    const plain = { Bucket: 'photos', Key: 'plain.txt' };
    await s3.send(new PutObjectCommand({ ...plain, Body: 'presigned' }));
    const url = await getSignedUrl(s3, new GetObjectCommand(plain));
    const answers = [await send(url), await send(url)];
    expect(answers.map(({ headers, text }) => [headers['cache-status'].split(';')[0], text]).sort()).toEqual([
      ['node-1', 'presigned'],
      ['node-2', 'presigned'],
    ]);

    process.kill(Number(/node-1 .*process (\d+)/.exec(output())[1]), 'SIGTERM');
    for (let count = 0; !output().includes('node-1 has ended'); count++) {
      await s3.send(new PutObjectCommand({ ...object, Body: `write ${count}` }));
      expect(await read()).toBe(`write ${count}`);
    }
    expect(output()).toContain('node-1 has ended (0)');
  });
});
