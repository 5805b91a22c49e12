import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { fileURLToPath } from 'node:url';
import { describe, expect, it, onTestFinished } from 'vitest';
import { childrenOf, farmOf, stillRunning } from '../farm/helpers.js';
import { clientOf } from '../support/client.js';
import { untilPasses } from '../support/eventually.js';
import { haproxy, startBalancer } from '../support/haproxy.js';
import { temporaryFolder } from '../support/node.js';

const FARM = fileURLToPath(new URL('../../deploy/farm.js', import.meta.url));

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

describe.skipIf(haproxy.skip)(`npm run farm, with ${haproxy.name}`, () => {
  it('prints a sign-in link, spreads requests over the nodes, and stops everything at Ctrl-C', async () => {
    const env = { PATH: process.env.PATH };
    const farm = spawn(process.execPath, [FARM, '--nodes=2', '--port=0'], {
      cwd: await temporaryFolder(),
      env,
    });
    onTestFinished(() => farm.kill());
    let output = '';
    farm.stdout.on('data', (text) => (output += text));
    await untilPasses(() => expect(output).toContain('Sign in:'));

    const link = new URL(/Sign in: +(\S+)/.exec(output)[1]);
    const balancer = clientOf(link.origin, link.searchParams.get('token'));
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
});
