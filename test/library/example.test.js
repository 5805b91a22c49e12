import { once } from 'node:events';
import { request } from 'node:http';
import { expect, test } from 'vitest';
import { send } from '../support/client.js';
import { EXAMPLE, MEMBER as headers, startExample } from '../support/example.js';
import { runProgram } from '../support/node.js';

test("the example keeps members' files for members, and stops cleanly", async () => {
  const { child, site } = await startExample();
  const upload = (body, options) => send(`${site}/photos/cat.jpg`, { method: 'PUT', body, ...options });

  expect((await upload('cat')).status).toBe(401);
  const tooLarge = await upload(Buffer.alloc(21 * 1024 * 1024), {
    headers: { ...headers, connection: 'keep-alive' },
  });
  expect(tooLarge).toMatchObject({ status: 413, json: { error: expect.stringContaining('20 MB') } });
  const { url } = (await upload('cat', { headers })).json;
  expect((await send(site + url, { headers })).text).toBe('cat');
  expect((await send(site + url)).status).toBe(404);

  expect((await upload('another cat', { headers })).status).toBe(409);

  const photos = (await send(`${site}/photos`, { headers })).json;
  expect(photos).toMatchObject([{ name: 'cat.jpg', url }]);
  expect((await send(site + photos[0].forGuests)).text).toBe('cat');

  child.kill('SIGTERM');
  expect(await once(child, 'exit')).toEqual([0, null]);
});

test('the example answers bad input in words, and prints no stack trace', async () => {
  const { child, site, errors } = await startExample();
  for (const [name, words] of [
    ['a'.repeat(300), 'the limit is 255'],
    ['%20', 'empty'],
    ['a%00b', 'control character'],
    ['%zz', 'percent escape'],
  ]) {
    const answer = await send(`${site}/photos/${name}`, { method: 'PUT', headers, body: 'cat' });
    expect([answer.status, answer.json]).toEqual([400, { error: expect.stringContaining(words) }]);
  }
  const promised = { ...headers, 'content-length': 100, expect: '100-continue' };
  const cut = request(`${site}/photos/cut.jpg`, { method: 'PUT', headers: promised }).on('error', () => {});
  await once(cut, 'continue');
  cut.destroy();
  expect((await send(`${site}/photos`, { headers })).json).toEqual([]);

  for (const [env, words] of [
    [{ MEMBER_PASSWORD: '' }, 'Set MEMBER_PASSWORD'],
    [{ MEMBER_PASSWORD: 'secret', PORT: 'eighty' }, 'PORT must be'],
    [{ MEMBER_PASSWORD: 'secret', PORT: new URL(site).port }, 'Choose another PORT'],
  ]) {
    const { code, stderr } = await runProgram([], { program: EXAMPLE, env });
    expect([code, stderr.trim().split('\n')]).toEqual([1, [expect.stringContaining(words)]]);
  }

  child.kill('SIGTERM');
  expect(await errors).toBe('');
});
