// The entry point of a process that makes one variant; see parent.ts.
import { once } from 'node:events';
import { existsSync, readdirSync } from 'node:fs';
import { BlobfarmError, messageOf } from '../../blob/errors.js';
import { gather } from '../../cache/body.js';
import type { Order, Refusal } from './order.js';
import { yieldToHits } from './priority.js';

/** libvips works on another thread, so this one is free to watch. */
const WATCH_EVERY = 4;

const THREADS = '/proc/self/task';

/** Not `process.exit`, which would wait for that thread. */
function die(): void {
  process.kill(process.pid, 'SIGKILL');
}

// A signal to the node's whole process group starts a drain, during which this job is still wanted.
for (const signal of ['SIGTERM', 'SIGINT', 'SIGBREAK']) process.on(signal, () => undefined);
process.on('disconnect', die);
// libuv's threads are running already. The one that watches must not fall behind.
const threads = existsSync(THREADS) ? readdirSync(THREADS).map(Number) : [0];
for (const thread of threads) if (thread !== process.pid) yieldToHits(thread);

const [[order], { prepare }] = await Promise.all([
  once(process, 'message') as Promise<[Order]>,
  import('../resize.js'),
]);
setInterval(() => process.memoryUsage.rss() > order.maxMemory && die(), WATCH_EVERY);
try {
  const { format, input } = order.source;
  const source = { format, input: typeof input === 'string' ? input : await gather(process.stdin, input) };
  const job = await prepare(source, order.variant, order.limits);
  process.stdout.write(await job.run(), () => process.exit(0));
} catch (error) {
  const refusal: Refusal = {
    code: error instanceof BlobfarmError ? error.code : 'internal',
    message: messageOf(error),
  };
  process.send?.(refusal);
}
