import { BlobfarmError } from '../blob/errors.js';

/** Lets a few jobs run at once and the next ones wait in order, up to a limit. */
export class Turns {
  private running = 0;
  private readonly waiting: (() => void)[] = [];

  constructor(
    private readonly maxRunning: number,
    private readonly maxWaiting: number,
  ) {}

  async run<Result>(job: () => Promise<Result>): Promise<Result> {
    if (this.running < this.maxRunning) this.running++;
    else if (this.waiting.length < this.maxWaiting) await new Promise<void>((go) => this.waiting.push(go));
    else throw new BlobfarmError('busy', `${this.maxWaiting} pictures are waiting to be resized already.`);
    try {
      return await job();
    } finally {
      // Handed straight on, so that a newcomer cannot slip in ahead.
      const next = this.waiting.shift();
      if (next) next();
      else this.running--;
    }
  }
}
