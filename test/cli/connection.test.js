import { randomUUID } from 'node:crypto';
import { Command } from 'commander';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { connectionOf, withConnection } from '../../src/cli/client/connection.ts';
import { runProgram, startNode, TOKEN } from '../support/node.js';
import { folderWith, run, serve } from './commands.js';

let node;
beforeAll(async () => void (node = await startNode()));

/** What the flags come to, beside a database whose token file says "kept". Nothing is sent anywhere. */
async function connectionFor(...flags) {
  const folder = await folderWith({ 'blobfarm.token': 'kept\n' });
  onTestFinished(() => void vi.unstubAllEnvs());
  for (const name of ['URL', 'TOKEN', 'PORT']) vi.stubEnv(`BLOBFARM_${name}`, '');
  vi.stubEnv('BLOBFARM_DATABASE', `sqlite:${folder}/files.db`);
  return connectionOf(withConnection(new Command()).parse(flags, { from: 'user' }));
}

test('the default is the address that serve takes by default', async () => {
  expect(await connectionFor()).toMatchObject({ url: 'http://127.0.0.1:8080', token: 'kept' });
});

test.each([
  ['localhost:9000', 'kept'],
  ['http://[::1]:9000', 'kept'],
  ['http://127.0.0.2/files/', 'kept'],
  ['https://files.example', undefined],
  ['http://127.0.0.1.example', undefined],
  ['http://localhost.example', undefined],
  ['http://192.0.2.1', undefined],
])("for %s, the token file's token is %s", async (url, token) => {
  expect((await connectionFor('--url', url)).token).toBe(token);
});

test.each([
  'ftp://files.example',
  'http://user:secret@files.example',
  'http://files.example/sign-in?token=secret',
  '',
])('the URL "%s" is refused, and its secret is not repeated', async (url) => {
  await expect(connectionFor('--url', url)).rejects.toThrow(/^The URL must look like (?!.*secret)/);
});

test('in the folder of a node that made its own token, no token is needed', async () => {
  const local = await startNode({ token: undefined, database: undefined });
  const env = { BLOBFARM_PORT: String(local.port) };
  expect(await runProgram(['status'], { cwd: local.folder, env })).toMatchObject({ code: 0 });
  expect(await runProgram(['status'], { env })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('needs its token'),
  });
});

test('variables work, with two tokens too, and flags win over them', async () => {
  const status = async (token, ...flags) =>
    (await runProgram(['status', ...flags], { env: { BLOBFARM_URL: `${node.url}/`, BLOBFARM_TOKEN: token } }))
      .code;
  expect([
    await status(`${TOKEN}, older`),
    await status('wrong'),
    await status('wrong', '--token', TOKEN),
  ]).toEqual([0, 1, 0]);
});

test('a node that has stopped, and one that hangs, are reported in words', async () => {
  const broken = await serve((request) => request.socket.resetAndDestroy());
  expect((await run(broken, ['ls'])).stderr).toBe(
    `blobfarm: No answer from ${broken.url}: connection reset by peer.\n`,
  );
  const hung = await run(await serve(() => {}), ['ls', '--timeout', '100ms']);
  expect(hung).toMatchObject({ code: 1, stderr: expect.stringContaining('nothing moved for 0.1 seconds') });
});

test('a redirect is not followed, so the token stays where it was sent', async () => {
  const front = await serve((_request, response) => response.writeHead(308, { location: node.url }).end());
  expect(await run(front, ['status'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`points to ${node.url}`),
  });
});

test.each([['ls'], ['status'], ['put', '-'], ['get', randomUUID()], ['rm', randomUUID()], ['export', 'out']])(
  "%s does not take another program's 200 for success",
  async (...parameters) => {
    const site = await serve((request, response) => request.resume().on('end', () => response.end('<html>')));
    expect(await run(site, parameters)).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining('not as blobfarm does'),
    });
  },
);

test.each(['put', 'get', 'ls', 'rm', 'export', 'status', 'cache clear'])(
  '%s --help has examples',
  async (name) => {
    const { stdout } = await runProgram([...name.split(' '), '--help']);
    expect(stdout).toContain(`Examples:\n  blobfarm ${name}`);
  },
);
