import { BlobfarmError } from '../blob/errors.js';
import { SECOND } from '../blob/quantities.js';

export interface TurnLimits {
  readonly running: number;
  readonly waiting: number;
  /** Both in milliseconds. */
  readonly waitTime: number;
  readonly runTime: number;
}

/** Lets a few pictures be worked on at once, and the next ones wait in order. Beyond a limit it says `busy`. */
export class Turns {
  private running = 0;
  private readonly waiting = new Set<() => void>();

  constructor(private readonly limits: TurnLimits) {}

  async run<Result>(job: () => Promise<Result>): Promise<Result> {
    if (this.running < this.limits.running) this.running++;
    else await this.wait();

    const { runTime } = this.limits;
    return new Promise((resolve, reject) => {
      // Native code cannot be interrupted, so a late job loses its caller but keeps its turn until it ends.
      const timer = setTimeout(() => reject(tooSlow(runTime / SECOND)), runTime);
      job()
        .finally(() => {
          clearTimeout(timer);
          this.handOn();
        })
        .then(resolve, reject);
    });
  }

  private wait(): Promise<void> {
    const busy = (): Error => new BlobfarmError('busy', 'Too many pictures are waiting to be resized.');
    if (this.waiting.size >= this.limits.waiting) return Promise.reject(busy());
    return new Promise((resolve, reject) => {
      const start = (): void => {
        clearTimeout(timer);
        resolve();
      };
      const timer = setTimeout(() => {
        this.waiting.delete(start);
        reject(busy());
      }, this.limits.waitTime);
      this.waiting.add(start);
    });
  }

  /** Straight to the next in line, so that a newcomer cannot slip in ahead. */
  private handOn(): void {
    const [start] = this.waiting;
    if (start) {
      this.waiting.delete(start);
      start();
    } else this.running--;
  }
}

export function tooSlow(seconds: number): BlobfarmError {
  return new BlobfarmError('busy', `Resizing this picture takes longer than the limit of ${seconds} s.`);
}
