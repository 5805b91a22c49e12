import { setTimeout as sleep } from 'node:timers/promises';
import { destination, pino, stdTimeFunctions } from 'pino';
import type { Log } from '../../blob/log.js';
import { SECOND } from '../../blob/quantities.js';
import type { Settings } from '../../node/settings.js';

/** JSON lines on standard output. */
export function createLog({ logLevel }: Pick<Settings, 'logLevel'>): Log {
  const options = {
    level: logLevel,
    base: { pid: process.pid },
    timestamp: stdTimeFunctions.isoTime,
    formatters: { level: (level: string) => ({ level }) },
  };
  return pino(options, destination({ fd: 1, sync: true }));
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
