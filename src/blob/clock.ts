import { setTimeout as sleep } from 'node:timers/promises';

/** Time, in milliseconds, for the code that is also run under a simulated clock. */
export interface Clock {
  /** Monotonic. It stands still while the machine is suspended. */
  now(): number;
  /** Since 1970. It can be set, forward or back. */
  wall(): number;
  sleep(milliseconds: number): Promise<void>;
}

export const SYSTEM_CLOCK: Clock = {
  now: () => performance.now(),
  wall: () => Date.now(),
  sleep: (milliseconds) => sleep(milliseconds),
};

/** A moment that has passed as soon as either clock says so. */
export class Expiry {
  private readonly monotonic: number;
  private readonly wall: number;

  constructor(
    private readonly clock: Clock,
    fromNow: number,
  ) {
    this.monotonic = clock.now() + fromNow;
    this.wall = clock.wall() + fromNow;
  }

  isAhead(now = this.clock.now()): boolean {
    return now < this.monotonic && this.clock.wall() < this.wall;
  }
}
