// The real HAProxy, with the rules that are shipped. Whatever a test file starts is stopped when the file ends.
import { afterAll } from 'vitest';
import { haproxyProgram, startHaproxy } from '../../deploy/local/haproxy.js';
import { clientOf } from './client.js';
import { temporaryFolder, TOKEN } from './node.js';

if (!haproxyProgram && process.env.BLOBFARM_TEST_REQUIRE_ALL === '1') {
  throw new Error('HAProxy is not installed, and BLOBFARM_TEST_REQUIRE_ALL=1 forbids skipping its tests.');
}

export const haproxy = {
  name: haproxyProgram ? 'HAProxy' : 'HAProxy (skipped: not installed)',
  skip: !haproxyProgram,
};

const running = [];
afterAll(() => Promise.all(running.map((balancer) => balancer.stop('SIGKILL'))));

/** In front of anything that has a `port`. The result is also a client. */
export async function startBalancer(targets) {
  const lines = [];
  const balancer = await startHaproxy({
    nodes: targets.map(({ port }, index) => ({ name: `node-${index + 1}`, port })),
    port: 0,
    folder: await temporaryFolder(),
    onLine: (line) => lines.push(line),
  }).catch((error) => Promise.reject(new Error([error.message, ...lines].join('\n'))));
  running.push(balancer);
  return { ...clientOf(balancer.url, TOKEN), url: balancer.url, output: () => lines.join('\n') };
}
