import type { FileGuid } from '../../blob/file-guid.js';

const COUNTERS = 2 ** 19;
const MAX_COUNT = 0xffff;

/** Every count is halved after this many requests, so that what was popular once does not stay so. */
export const HALF_LIFE = 500_000;

/**
 * About how often each file has been asked for lately, in a fixed amount of memory, as in TinyLFU. Now and then two
 * files share a counter, and one of them is thought more of than it deserves.
 */
export class Popularity {
  private readonly counts = new Uint16Array(COUNTERS);
  private requests = 0;

  count(fileGuid: FileGuid): void {
    const counter = counterOf(fileGuid);
    this.counts[counter] = Math.min((this.counts[counter] ?? 0) + 1, MAX_COUNT);
    if (++this.requests % HALF_LIFE === 0) this.halve();
  }

  of(fileGuid: FileGuid): number {
    return this.counts[counterOf(fileGuid)] ?? 0;
  }

  /** Every hit waits for this, and `map` would take ten times as long. */
  private halve(): void {
    const { counts } = this;
    for (let counter = 0; counter < COUNTERS; counter++) counts[counter] = (counts[counter] ?? 0) >> 1;
  }
}

/** FNV-1a. A call to a native hash would cost several times as much. */
function counterOf(fileGuid: FileGuid): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < fileGuid.length; at++) hash = Math.imul(hash ^ fileGuid.charCodeAt(at), 0x01000193);
  return (hash ^ (hash >>> 19)) & (COUNTERS - 1);
}
