// The reader's half of the lease protocol. store/managed/announcer.ts is the writer's, and docs/design.md draws both.
import { Expiry, type Clock } from '../blob/clock.js';
import type { FileGuid } from '../blob/file-guid.js';
import type { Log } from '../blob/log.js';
import { MINUTE, SECOND } from '../blob/quantities.js';
import type { Meters } from '../metrics/meters.js';
import type { LeaseTables } from '../store/store.js';
import type { Known, KnownFiles } from './known-files.js';
import { Registration } from './registration.js';

/** Below this many requests a second, a check for each costs the database less than renewals would. */
const BUSY_FROM = 10;

/** Renewing this early in a lease leaves the rest of it for a slow reply or a pause of the process. */
const RENEW_AT = 0.35;

/** A restored backup, a failover and SQL typed by hand post no notice. So no row is trusted for longer than this. */
const TRUSTED_FOR = 5 * SECOND;

/** Rows that were used lately are read again in the background before that, so many at a time and so often. */
const REFRESH = { after: 3 * SECOND, ifUsedWithin: MINUTE, rows: 500, every: 130 };

/** A database that is too slow or too far away for the lease is left in peace for a while. */
const SLOW_RENEWALS = { inARow: 3, pause: 5 * SECOND };

export interface LeaseParts {
  readonly tables: LeaseTables;
  readonly log: Log;
  readonly files: KnownFiles;
  readonly meters: Pick<Meters, 'leaseRenewals'>;
  readonly clock: Clock;
  /** Has these files looked up by the next check. */
  readonly refresh: (fileGuids: readonly FileGuid[]) => void;
}

/**
 * A renewal reads the notices. A writer waits for the length of a lease between its notice and its commit, so until
 * that long after the renewal began, no file can change unless the renewal named it.
 */
export class Lease {
  private readonly registration: Registration;
  private end: Expiry | undefined;
  private second = { from: -Infinity, requests: 0 };
  private busyUntil = -Infinity;
  private refreshedAt = -Infinity;
  private isRenewing = false;
  private isClosed = false;

  constructor(
    private readonly length: number,
    private readonly parts: LeaseParts,
  ) {
    this.registration = new Registration(length, parts.tables, parts.clock, parts.log);
  }

  covers(known: Known): boolean {
    const now = (known.usedAt = this.parts.clock.now());
    this.countRequest(now);
    return (
      this.parts.files.isTrusted(known) &&
      now - known.checkedAt < TRUSTED_FOR &&
      this.end?.isAhead(now) === true
    );
  }

  close(): void {
    this.isClosed = true;
  }

  private countRequest(now: number): void {
    if (now - this.second.from > SECOND) this.second = { from: now, requests: 0 };
    if (++this.second.requests < BUSY_FROM) return;
    this.busyUntil = now + SECOND;
    if (!this.isRenewing) void this.renewWhileBusy();
  }

  private async renewWhileBusy(): Promise<void> {
    const { clock } = this.parts;
    const interval = Math.min(this.length * RENEW_AT, REFRESH.every);
    this.isRenewing = true;
    for (let slow = 0; clock.now() < this.busyUntil && !this.isClosed;) {
      const startedAt = clock.now();
      if (this.registration.keep()) await this.renew();
      const took = clock.now() - startedAt;
      slow = took > this.length / 2 ? slow + 1 : 0;
      await clock.sleep(slow >= SLOW_RENEWALS.inARow ? SLOW_RENEWALS.pause : Math.max(interval - took, 0));
    }
    this.isRenewing = false;
  }

  private async renew(): Promise<void> {
    const { tables, files, meters, clock } = this.parts;
    // From before the question. The notices may be read at once, however long the answer then takes.
    const end = new Expiry(clock, this.length);
    const noticed = await tables.readNotices(this.length).catch(() => undefined);
    // If the lease ran out meanwhile, a notice may have come and gone unseen.
    const isUnbroken = this.end?.isAhead() === true;
    if (!noticed || !isUnbroken) files.distrustAll();
    meters.leaseRenewals.inc({ outcome: !noticed ? 'failed' : isUnbroken ? 'extended' : 'begun' });
    this.end = noticed && end;
    if (!noticed) return;
    files.setNoticed(noticed);
    this.refreshOldest();
  }

  private refreshOldest(): void {
    const { files, clock, refresh } = this.parts;
    const now = clock.now();
    if (now - this.refreshedAt < REFRESH.every) return;
    const due: FileGuid[] = [];
    for (const known of files.byAge) {
      if (due.length === REFRESH.rows || (files.isTrusted(known) && now - known.checkedAt < REFRESH.after))
        break;
      if (now - known.usedAt < REFRESH.ifUsedWithin) due.push(known.file.fileGuid);
      else files.byAge.delete(known);
    }
    if (due.length === 0) return;
    this.refreshedAt = now;
    refresh(due);
  }
}
