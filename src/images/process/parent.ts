import { fork } from 'node:child_process';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import type { Readable } from 'node:stream';
import { BlobfarmError } from '../../blob/errors.js';
import { MB, SECOND } from '../../blob/quantities.js';
import { tooSlow, unreadable } from '../failures.js';
import type { Source } from '../source.js';
import type { Order, Refusal } from './order.js';

/** Node and libvips, before they are given a picture. */
export const PROCESS_COST = 80 * MB;

/** A temporary file without a name is known by its descriptor, so the process gets that, as its fifth. */
const BY_DESCRIPTOR = /^\/proc\/self\/fd\/(\d+)$/;

/** Undefined if the process ran out of memory. It has ended, and its memory is free, when this settles. */
export async function resizeInProcess(
  order: Omit<Order, 'source'> & { readonly source: Source },
  signal: AbortSignal | undefined,
): Promise<Buffer | undefined> {
  signal?.throwIfAborted();
  const { source, limits } = order;
  const descriptor = typeof source.input === 'string' ? BY_DESCRIPTOR.exec(source.input)?.[1] : undefined;
  // Resolved through package.json, because a process can only run the compiled file.
  const child = fork(createRequire(import.meta.url).resolve('#resize-process'), {
    execArgv: [],
    stdio: ['pipe', 'pipe', 'ignore', 'ipc', descriptor ? Number(descriptor) : 'ignore'],
  });

  let failure: Error | undefined;
  const stop = (reason: Error): void => {
    failure ??= reason;
    child.kill('SIGKILL');
  };
  const onAbort = (): void => stop(signal?.reason as Error);
  const timer = setTimeout(() => stop(tooSlow(limits.seconds)), limits.seconds * SECOND);
  signal?.addEventListener('abort', onAbort);
  try {
    await once(child, 'spawn');
    child.on('message', ({ code, message }: Refusal) => stop(new BlobfarmError(code, message)));
    const { input } = source;
    const place = typeof input !== 'string' ? input.length : descriptor ? '/proc/self/fd/4' : input;
    // If either fails, the process has ended, and how it did says why.
    child.send({ ...order, source: { ...source, input: place } } satisfies Order, () => undefined);
    child.stdin?.on('error', () => undefined).end(typeof input === 'string' ? undefined : input);
    const [pieces] = await Promise.all([(child.stdout as Readable).toArray(), once(child, 'close')]);
    if (failure) throw failure;
    if (child.exitCode === 0) return Buffer.concat(pieces as Buffer[]);
    // By its own hand, or by the kernel's.
    if (child.signalCode === 'SIGKILL' || (process.platform === 'win32' && child.exitCode === 1))
      return undefined;
    return unreadable(
      new Error(`The resizing process ended with ${String(child.signalCode ?? child.exitCode)}.`),
    );
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', onAbort);
  }
}
