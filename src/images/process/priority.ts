import { setPriority } from 'node:os';

/** On a core that hits keep busy, this leaves a quarter of it to the picture. */
const NICENESS = 5;

/** On Linux each thread has a priority of its own, and 0 is the calling one. Elsewhere 0 is the whole process. */
export function yieldToHits(thread: number): void {
  try {
    setPriority(thread, NICENESS);
  } catch {
    // The node's own is lower still.
  }
}
