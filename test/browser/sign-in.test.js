import { describe, expect, it } from 'vitest';
import { browser, newPage } from '../support/browser.js';
import { newKey } from '../support/buckets.js';
import { haproxy, startBalancer } from '../support/haproxy.js';
import { startNode, TOKEN } from '../support/node.js';

/** One browser profile, which goes from node to node. */
async function newVisitor() {
  const page = await newPage();
  const isSignedIn = async ({ url }) => {
    await page.goto(url);
    return (await page.title()) !== 'Sign in · blobfarm';
  };
  return {
    signIn: ({ url }, token = TOKEN) => page.goto(`${url}/sign-in?token=${token}`),
    async signOut({ url }) {
      await page.goto(url);
      await page.getByRole('button', { name: 'Sign out' }).click();
      await page.getByLabel('Token').waitFor();
    },
    async signedInAt(...nodes) {
      const found = [];
      for (const node of nodes) found.push(await isSignedIn(node));
      return found;
    },
  };
}

describe.skipIf(browser.skip)(`signing in to several nodes of one host, in ${browser.name}`, () => {
  it('keeps farms apart, whether their tokens or their databases differ, and for keys too', async () => {
    const first = await startNode();
    const [otherToken, otherDatabase, byKey] = await Promise.all([
      startNode({ database: first.database, token: 'another' }),
      startNode(),
      startNode({ token: 'a-third' }),
    ]);
    const all = [first, otherToken, otherDatabase, byKey];
    const { signIn, signOut, signedInAt } = await newVisitor();
    await signIn(first);
    await signIn(otherToken, 'another');
    await signIn(otherDatabase);
    await signIn(byKey, (await newKey(byKey, { permissions: ['list'] })).token);
    expect(await signedInAt(...all)).toEqual([true, true, true, true]);

    await signOut(first);
    expect(await signedInAt(...all)).toEqual([false, true, true, true]);
    await signOut(byKey);
    expect(await signedInAt(otherToken, otherDatabase, byKey)).toEqual([true, true, false]);
  });

  it.skipIf(haproxy.skip)("shares one sign-in among a farm's nodes and its balancer", async () => {
    const first = await startNode();
    const second = await startNode({ database: first.database });
    const balancer = await startBalancer([first, second]);
    const { signIn, signOut, signedInAt } = await newVisitor();

    await signIn(balancer);
    expect(await signedInAt(balancer, first, second)).toEqual([true, true, true]);
    await signOut(second);
    expect(await signedInAt(balancer, first, second)).toEqual([false, false, false]);
  });
});
