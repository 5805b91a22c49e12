import { setTimeout as sleep } from 'node:timers/promises';
import { Cron } from 'croner';
import { causesOf } from '../blob/errors.js';
import type { Log } from '../blob/log.js';
import { packageVersion } from '../blob/package-version.js';
import { MINUTE, SECOND } from '../blob/quantities.js';
import type { FolderLedger } from '../cache/ledger.js';
import { SqlStore } from '../store/sql-store.js';
import type { Store } from '../store/store.js';
import { Chores } from './chores.js';
import { Cleaner } from './cleaner.js';
import { ClearLog } from './clear-log.js';
import type { ClearFilter } from './clearing.js';
import { Figures, type Worker } from './figures.js';
import { metricsOf, type FarmReport, type NodeReport, type WorkerReport } from './report.js';
import { HEARTBEAT_INTERVAL, Roster } from './roster.js';

export type { Worker };

/** Enough for a small folder. A large one is scanned while the node serves: a cleared copy is never stale. */
const CATCH_UP_WAIT = SECOND / 10;

/** What a node's request handlers can ask of its steward, which may be in another process. */
export interface Farm {
  report(): Promise<FarmReport>;
  clear(filter: ClearFilter): Promise<FarmReport['scope']>;
  metrics(): Promise<string>;
}

export interface StewardSettings {
  readonly sweepGrace: number;
  readonly clearSchedule: string | undefined;
  readonly clearOlderThan: number | undefined;
  readonly clearType: string | undefined;
}

/** Does what is done once for each node, however many workers it has. It reaches other nodes through the database alone. */
export class Steward implements Farm {
  readonly workers = new Set<Worker>();
  private readonly figures = new Figures(this.workers);
  private readonly startedDate = new Date().toISOString();
  private readonly chores: Chores;
  private readonly cleaner: Cleaner;
  /** Undefined with an existing table, where we own no tables. */
  private readonly shared: { readonly roster: Roster; readonly clearLog: ClearLog } | undefined;
  private name: string | undefined;
  private health: NodeReport['health'] = 'up';
  private schedule: Cron | undefined;
  private caughtUp: Promise<void> | undefined;
  private farewell: Promise<void> | undefined;

  constructor(
    private readonly store: Store,
    private readonly ledger: FolderLedger,
    private readonly log: Log,
  ) {
    this.chores = new Chores(log);
    this.cleaner = new Cleaner(store, () => [ledger, ...this.workers]);
    if (store instanceof SqlStore) {
      this.shared = { roster: new Roster(store.database, log), clearLog: new ClearLog(store.database) };
    }
  }

  /** Starts looking after the cache folder. It resolves soon, and mostly once the clearings that were missed are done. */
  catchUp(): Promise<void> {
    return (this.caughtUp ??= Promise.race([
      this.tendFolder(),
      sleep(CATCH_UP_WAIT, undefined, { ref: false }),
    ]));
  }

  /** Joins the farm. */
  start(name: string, settings: StewardSettings): void {
    this.name = name;
    const { chores, shared } = this;
    void this.catchUp();
    if (shared) {
      void chores.repeat('heartbeat', HEARTBEAT_INTERVAL, () => this.beat());
      const sweep = async (signal: AbortSignal): Promise<void> => {
        await this.store.writer?.sweep(settings.sweepGrace, signal);
        await shared.roster.forgetTheDead();
      };
      // At a moment of its own, so that nodes that start together do not sweep together.
      void chores.repeat('sweep', MINUTE, sweep, chores.wait(Math.random() * MINUTE));
    }
    this.keepSchedule(settings);
  }

  async report(): Promise<FarmReport> {
    const own = this.reportOf((await this.figures.read()).report);
    const others = (await this.shared?.roster.list())?.filter(({ name }) => name !== own.name) ?? [];
    const nodes = [own, ...others].sort((one, other) =>
      one.name.localeCompare(other.name, 'en', { numeric: true }),
    );
    return { scope: this.shared ? 'farm' : 'node', nodes };
  }

  async clear(filter: ClearFilter): Promise<FarmReport['scope']> {
    if (this.shared) await this.shared.clearLog.add(filter, (due) => this.cleaner.clear(due));
    else await this.cleaner.clear([{ filter, at: Date.now() }]);
    return this.shared ? 'farm' : 'node';
  }

  async metrics(): Promise<string> {
    const { report, metrics } = await this.figures.read();
    return metricsOf(this.reportOf(report), metrics);
  }

  drain(): void {
    this.health = 'draining';
    // The next regular heartbeat may come after the port has closed.
    this.farewell = this.beat().catch(() => undefined);
  }

  async stop(): Promise<void> {
    this.schedule?.stop();
    await Promise.all([this.chores.stop(), this.farewell]);
    // If this fails, the others see the node fall silent instead.
    if (this.name) await this.shared?.roster.leave(this.name).catch(() => undefined);
  }

  private tendFolder(): Promise<void> {
    const { chores, cleaner, shared } = this;
    const scanned = chores.repeat('scan', 5 * MINUTE, (signal) => this.ledger.scan(signal));
    void chores.repeat('reconcile', MINUTE, (signal) => cleaner.reconcile(signal), scanned);
    if (!shared) return scanned;
    return chores.repeat(
      'clearings',
      SECOND,
      () => shared.clearLog.catchUp((due) => cleaner.clear(due)),
      scanned,
    );
  }

  private async beat(): Promise<void> {
    if (this.name) await this.shared?.roster.beat(this.reportOf((await this.figures.read()).report));
  }

  private keepSchedule({ clearSchedule, clearOlderThan, clearType }: StewardSettings): void {
    if (!clearSchedule) return;
    const failed = (error: unknown): void =>
      this.log.warn({ cause: causesOf(error) }, 'A scheduled clearing failed.');
    this.schedule = new Cron(clearSchedule, { protect: true, unref: true, catch: failed }, async () => {
      await this.clear({ olderThan: clearOlderThan, contentType: clearType });
    });
  }

  private reportOf(served: WorkerReport): NodeReport {
    return {
      name: this.name ?? '',
      health: this.health,
      version: packageVersion(),
      workers: this.workers.size,
      startedDate: this.startedDate,
      lastSeenDate: new Date().toISOString(),
      ...served,
      disk: this.ledger.usage(),
    };
  }
}
