import { Expiry, type Clock } from '../blob/clock.js';
import { causesOf, hasCode } from '../blob/errors.js';
import type { Log } from '../blob/log.js';
import { SECOND } from '../blob/quantities.js';
import { REGISTERED_FOR, type LeaseTables } from '../store/store.js';

const RENEW_EVERY = 4 * SECOND;

/** Tells writers, through the database, how long a lease this process holds. Without that, none may begin. */
export class Registration {
  private end: Expiry | undefined;
  private triedAt = -Infinity;
  private obstacle: string | undefined;

  constructor(
    private readonly length: number,
    private readonly tables: Pick<LeaseTables, 'register'>,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {}

  /** Whether it stands for a lease that begins now. It is renewed in the background, so that no lease waits for it. */
  keep(): boolean {
    if (this.clock.now() - this.triedAt >= RENEW_EVERY) void this.renew();
    return this.end?.isAhead() === true;
  }

  private async renew(): Promise<void> {
    this.triedAt = this.clock.now();
    const end = new Expiry(this.clock, REGISTERED_FOR - this.length);
    try {
      await this.tables.register(this.length);
      this.end = end;
      this.obstacle = undefined;
    } catch (error) {
      // An outage passes, and the requests that it fails are logged.
      if (hasCode(error, 'database-unavailable')) return;
      this.end = undefined;
      const cause = causesOf(error);
      if (cause !== this.obstacle)
        this.log.warn({ cause }, 'No leases for now; every request asks the database.');
      this.obstacle = cause;
    }
  }
}
