import { symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { Keyring } from '../../src/auth/keyring.js';
import { newKey } from '../support/buckets.js';
import { postgres, startPostgres } from '../support/databases.js';
import { startNode, temporaryFolder, TOKEN } from '../support/node.js';
import { whenReady } from './helpers.js';

/** A browser's cookies for one host. With `host`, every request seems to come through that balancer. */
function newJar(cookies = {}, host) {
  async function send(node, path, method) {
    const cookie = Object.entries(cookies).map((pair) => pair.join('='));
    const answer = await node.request(path, { method, headers: { cookie, ...(host && { host }) } });
    for (const header of answer.headers['set-cookie'] ?? []) {
      const [name, value] = header.split(/[=;]/);
      if (header.includes('Max-Age=0')) delete cookies[name];
      else cookies[name] = value;
    }
    return answer.status;
  }
  return {
    cookies,
    signIn: (node, token = TOKEN) => send(node, `/sign-in?token=${token}`),
    signOut: (node) => send(node, '/sign-out', 'POST'),
    statusAt: (node, path = '/api/files') => send(node, path),
  };
}

/** As earlier releases issued it. */
function plainCookie(token) {
  const { expires, signature } = new Keyring([token]).sign(['session'], 3600);
  return { blobfarm: `${expires}.${signature}` };
}

describe('a cookie under the name of earlier releases', () => {
  it('works until its own farm signs it out, whatever happens at another', async () => {
    const [node, other] = await Promise.all([startNode(), startNode({ token: 'another' })]);
    const jar = newJar(plainCookie(TOKEN));
    await jar.signIn(other, 'another');
    expect([await jar.statusAt(node), await jar.statusAt(other)]).toEqual([200, 200]);
    await jar.signOut(other);
    expect([await jar.statusAt(node), await jar.statusAt(other)]).toEqual([200, 401]);
    await jar.signOut(node);
    expect(jar.cookies).toEqual({});
  });

  it('is issued too, for their nodes to read', async () => {
    const jar = newJar();
    await jar.signIn(await startNode());
    const [expires, signature, ...rest] = jar.cookies.blobfarm.split('.');
    expect([new Keyring([TOKEN]).verify(['session'], { expires, signature }), rest]).toEqual(['valid', []]);
  });
});

it('is shared behind a balancer by nodes that spell their database differently', async () => {
  const first = await startNode();
  const alias = join(await temporaryFolder(), 'alias');
  await symlink(first.folder, alias);
  const second = await startNode({ database: `sqlite:${join(alias, 'test.db')}` });
  const jar = newJar(plainCookie('of another farm'), 'files.example');

  await jar.signIn(first);
  expect(await jar.statusAt(second)).toBe(200);
  await jar.signOut(second);
  expect(await jar.statusAt(first)).toBe(401);
});

it("follows a change of token: the token's session ends in the third round, and a key's goes on", async () => {
  let node = await startNode();
  const [byToken, byKey] = [newJar(plainCookie('of another farm')), newJar(plainCookie('of another farm'))];
  await byToken.signIn(node);
  await byKey.signIn(node, (await newKey(node, { permissions: ['list'] })).token);

  const statuses = [];
  for (const token of [[TOKEN, 'new'], ['new', TOKEN], ['new']]) {
    node = await node.restart({ token });
    statuses.push([await byToken.statusAt(node), await byKey.statusAt(node)]);
  }
  expect(statuses).toEqual([
    [200, 200],
    [200, 200],
    [401, 200],
  ]);
});

it("leaves nothing of the token's session when a key signs in at another node", async () => {
  const first = await startNode();
  const second = await startNode({ database: first.database });
  const key = await newKey(first, { permissions: ['list'] });
  const jar = newJar();
  await jar.signIn(first);
  await jar.signIn(second, key.token);
  expect(await jar.statusAt(first, '/api/keys')).toBe(403);
  await first.api('DELETE', `/api/keys/${key.keyId}`);
  expect([await jar.statusAt(first), await jar.statusAt(second)]).toEqual([401, 401]);
});

it.skipIf(postgres.skip)('signs a key out while the database is away', async () => {
  const server = await startPostgres();
  onTestFinished(() => server.stop());
  const node = await whenReady(startNode({ database: (await server.createDatabase()).address }));
  const jar = newJar();
  await jar.signIn(node, (await newKey(node, { permissions: ['list'] })).token);
  expect(await jar.statusAt(node)).toBe(200);

  await server.kill();
  expect([await jar.signOut(node), jar.cookies]).toEqual([303, {}]);
});
