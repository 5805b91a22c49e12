import { databaseUnavailable, hasCode } from '../blob/errors.js';
import type { FileGuid } from '../blob/file-guid.js';
import type { FileVersion } from '../blob/model.js';
import { SECOND } from '../blob/quantities.js';
import type { Meters } from '../metrics/meters.js';
import type { Store } from '../store/store.js';
import { KnownFiles } from './known-files.js';

/** How long a request waits for the database; and how long once it is known to hang, so that none pile up. */
const TIMEOUT = 3 * SECOND;
const TIMEOUT_WHILE_HUNG = SECOND / 4;
const WATCH_INTERVAL = SECOND / 20;

const MAX_TURNS = 6;

/** The only two ways to relax "never stale", in milliseconds. */
export interface Staleness {
  readonly maxStale: number;
  readonly staleIfError: number;
}

export interface Checked {
  readonly file: FileVersion | undefined;
  /** Present when the database was not asked, or did not answer. */
  readonly relaxedBy?: 'max-stale' | 'stale-if-error';
}

/** The requests that will share one query. */
class Batch {
  /** Those who want the same file also share a promise. */
  readonly answers = new Map<FileGuid, Promise<Checked>>();
  requests = 0;
  answer!: (rows: ReadonlyMap<FileGuid, FileVersion>) => void;
  fail!: (error: unknown) => void;
  readonly rows = new Promise<ReadonlyMap<FileGuid, FileVersion>>((resolve, reject) => {
    this.answer = resolve;
    this.fail = reject;
  });

  constructor(readonly deadline: number) {}
}

/**
 * Asks the database for the current row of every requested file. One query runs at a time, and whoever arrives
 * meanwhile waits for the next: the one in flight may have read its rows before a write that the newcomer
 * already knows of.
 */
export class SharedCheck {
  private readonly known = new KnownFiles();
  private next: Batch | undefined;
  private running: Batch | undefined;
  private watch: NodeJS.Timeout | undefined;
  private hung = false;
  private forgottenInFlight = new Set<FileGuid>();

  constructor(
    private readonly store: Pick<Store, 'lookUp'>,
    private readonly staleness: Staleness,
    private readonly meters: Meters,
  ) {}

  current(fileGuid: FileGuid): Promise<Checked> {
    const recent = this.checkedWithin(fileGuid, this.staleness.maxStale);
    if (recent) return Promise.resolve({ file: recent, relaxedBy: 'max-stale' });
    const batch = this.next ?? this.openBatch();
    batch.requests++;
    let answer = batch.answers.get(fileGuid);
    if (!answer) {
      answer = batch.rows.then(
        (rows) => ({ file: rows.get(fileGuid) }),
        (error: unknown) => this.lastResort(fileGuid, error),
      );
      batch.answers.set(fileGuid, answer);
    }
    return answer;
  }

  /** The file's content at its last check, and when that began, in milliseconds since 1970. */
  lastContentOf(fileGuid: FileGuid): { readonly id: string; readonly asOf: number } | undefined {
    const known = this.known.get(fileGuid);
    return (
      known && {
        id: known.file.content.id,
        asOf: Math.ceil(Date.now() - (performance.now() - known.checkedAt)),
      }
    );
  }

  /** After a write through this process, not even a relaxed answer shows the older row. */
  forget(fileGuid: FileGuid): void {
    this.known.forget(fileGuid);
    if (this.running) this.forgottenInFlight.add(fileGuid);
  }

  private checkedWithin(fileGuid: FileGuid, age: number): FileVersion | undefined {
    const known = age > 0 ? this.known.get(fileGuid) : undefined;
    return known && performance.now() - known.checkedAt <= age ? known.file : undefined;
  }

  private lastResort(fileGuid: FileGuid, error: unknown): Checked {
    const last = this.checkedWithin(fileGuid, this.staleness.staleIfError);
    if (last && hasCode(error, 'database-unavailable')) return { file: last, relaxedBy: 'stale-if-error' };
    throw error;
  }

  private openBatch(): Batch {
    this.next = new Batch(performance.now() + (this.hung ? TIMEOUT_WHILE_HUNG : TIMEOUT));
    this.watch ??= setInterval(() => this.failOverdue(), WATCH_INTERVAL).unref();
    this.runSoon();
    return this.next;
  }

  /** One timer for all batches, of which there may be thousands a second. */
  private failOverdue(): void {
    const { running, next } = this;
    for (const batch of [running, next]) {
      if (!batch || performance.now() < batch.deadline) continue;
      this.hung = true;
      if (batch === next) this.next = undefined;
      batch.fail(databaseUnavailable(new Error('The check timed out.')));
    }
    if (running ?? next) return;
    clearInterval(this.watch);
    this.watch = undefined;
  }

  /**
   * Once the event loop has read every request that is waiting on a socket. In a rush it gets a few more turns,
   * for as long as each brings several: a query costs as much as a handful of hits, here and in the database.
   */
  private runSoon(turns = 1, counted = 0): void {
    if (this.running ?? !this.next) return;
    setImmediate(() => {
      const batch = this.next;
      if (!batch || this.running) return;
      if (batch.requests > counted + 1 && turns < MAX_TURNS) this.runSoon(turns + 1, batch.requests);
      else void this.run(batch);
    });
  }

  private async run(batch: Batch): Promise<void> {
    this.next = undefined;
    this.running = batch;
    const startedAt = performance.now();
    const held = new Map<FileGuid, FileVersion | undefined>();
    for (const fileGuid of batch.answers.keys()) held.set(fileGuid, this.known.get(fileGuid)?.row);
    this.meters.checkBatches.observe(held.size);
    try {
      const rows = await this.store.lookUp(held);
      this.hung = false;
      for (const fileGuid of held.keys()) {
        const row = rows.get(fileGuid);
        if (!row || this.forgottenInFlight.has(fileGuid)) this.known.forget(fileGuid);
        else rows.set(fileGuid, this.known.confirm(fileGuid, row, startedAt));
      }
      batch.answer(rows);
    } catch (error) {
      this.meters.databaseErrors.inc();
      batch.fail(error);
    }
    if (this.forgottenInFlight.size > 0) this.forgottenInFlight = new Set();
    this.running = undefined;
    this.runSoon();
  }
}
