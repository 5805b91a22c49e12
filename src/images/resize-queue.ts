import PQueue from 'p-queue';
import { BlobfarmError } from '../blob/errors.js';
import { SECOND } from '../blob/quantities.js';

export interface QueueLimits {
  readonly running: number;
  readonly waiting: number;
  /** Both in milliseconds. */
  readonly waitTime: number;
  readonly runTime: number;
}

/** Lets a few pictures be worked on at once, and the next ones wait in order. Beyond a limit it says `busy`. */
export class ResizeQueue {
  private readonly queue: PQueue;

  constructor(private readonly limits: QueueLimits) {
    this.queue = new PQueue({ concurrency: limits.running });
  }

  run<Result>(job: () => Promise<Result>): Promise<Result> {
    const { waiting, waitTime, runTime } = this.limits;
    if (this.queue.size >= waiting) return Promise.reject(tooMany());
    return new Promise((resolve, reject) => {
      const wait = new AbortController();
      let timer = setTimeout(() => wait.abort(tooMany()), waitTime);
      // Not the queue's own timeout. Native code cannot be interrupted, so a late job loses its caller but keeps
      // its place until it ends.
      const start = (): Promise<Result> => {
        clearTimeout(timer);
        timer = setTimeout(() => reject(tooSlow(runTime / SECOND)), runTime);
        return job().finally(() => clearTimeout(timer));
      };
      this.queue.add(start, { signal: wait.signal }).then(resolve, reject);
    });
  }
}

function tooMany(): BlobfarmError {
  return new BlobfarmError('busy', 'Too many pictures are waiting to be resized.');
}

export function tooSlow(seconds: number): BlobfarmError {
  return new BlobfarmError('busy', `Resizing this picture takes longer than the limit of ${seconds} s.`);
}
