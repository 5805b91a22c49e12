import { expect, vi } from 'vitest';

/** `expect.poll` with time for a loaded machine. */
export function eventually(read) {
  return expect.poll(read, { timeout: 30_000 });
}

/** Repeats `check` until it stops throwing. The limit is for a test that has failed, not for one on a slow machine. */
export function untilPasses(check, timeout = 30_000) {
  return vi.waitFor(check, { timeout, interval: timeout / 200 });
}
