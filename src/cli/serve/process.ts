import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { SECOND } from '../../blob/quantities.js';

/**
 * V8 counts the buffers of a transfer against a limit that it sets just above our small heap, and then spends a
 * third of the transfer's time on full collections. This is the most room that it would ever give by itself.
 */
export function tuneCollector(): void {
  setFlagsFromString('--heap-growing-percent=300');
}

/** Resolves at the first SIGTERM or SIGINT. Ctrl-C a second time ends the process at once. */
export function stopSignal(): Promise<'SIGTERM' | 'SIGINT'> {
  return new Promise((resolve) => {
    let interruptedAt = Infinity;
    process.on('SIGTERM', () => resolve('SIGTERM'));
    process.on('SIGINT', () => {
      // npm passes on a Ctrl-C that the terminal has already sent us.
      if (Date.now() - interruptedAt > SECOND / 2) process.exit(130);
      interruptedAt = Math.min(interruptedAt, Date.now());
      resolve('SIGINT');
    });
  });
}

/** Every answer has been given by now, so a database that hangs must not keep the process. */
export async function exitAfter(closing: Promise<void>): Promise<never> {
  await Promise.race([closing, sleep(5 * SECOND)]);
  process.exit(0);
}
