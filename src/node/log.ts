import { destination, pino, stdTimeFunctions } from 'pino';
import type { Log } from '../blob/log.js';
import { MB } from '../blob/quantities.js';
import type { Settings } from './settings.js';

/** JSON lines on standard output. */
export function createLog({ logLevel }: Pick<Settings, 'logLevel'>): Log {
  const options = {
    level: logLevel,
    base: { pid: process.pid },
    timestamp: stdTimeFunctions.isoTime,
    formatters: { level: (level: string) => ({ level }) },
  };
  // A log on a full disk loses its lines, rather than ending the node or filling its memory.
  return pino(
    options,
    destination({ fd: 1, sync: true, maxLength: MB }).on('error', () => undefined),
  );
}
