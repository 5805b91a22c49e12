import { BlobfarmError } from '../blob/errors.js';

/** No message repeats the address, or any piece of it that could be part of a password. */
export function badAddress(fault: string): BlobfarmError {
  return new BlobfarmError('invalid-setting', `The database address ${fault}.`);
}

export function parsePort(text: string): number {
  const port = /^\d+$/.test(text) ? Number(text) : 0;
  if (port < 1 || port > 65535) throw badAddress('has a port that is not a number from 1 to 65535');
  return port;
}
