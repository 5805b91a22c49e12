import { expect } from 'vitest';

/** `expect.poll` with time for a loaded machine. */
export function eventually(read) {
  return expect.poll(read, { timeout: 30_000 });
}
