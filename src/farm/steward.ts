import { Cron } from 'croner';
import { causesOf } from '../blob/errors.js';
import type { Log } from '../blob/log.js';
import { packageVersion } from '../blob/package-version.js';
import { MINUTE, SECOND } from '../blob/quantities.js';
import type { FolderLedger } from '../cache/ledger.js';
import { SqlStore } from '../store/sql-store.js';
import type { Store } from '../store/store.js';
import { Chores } from './chores.js';
import { Cleaner, type Holder } from './cleaner.js';
import { ClearLog } from './clear-log.js';
import type { ClearFilter } from './clearing.js';
import { metricsOf, sumOf, type FarmReport, type NodeReport, type WorkerReport } from './report.js';
import { HEARTBEAT_INTERVAL, Roster } from './roster.js';

/** What a node's request handlers can ask of its steward, which may be in another process. */
export interface Farm {
  report(): Promise<FarmReport>;
  clear(filter: ClearFilter): Promise<FarmReport['scope']>;
  metrics(): Promise<string>;
}

/** What the steward can ask of a process that answers requests. */
export interface Worker extends Holder {
  report(): WorkerReport | Promise<WorkerReport>;
  metrics(): Promise<object>;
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
  private readonly startedDate = new Date().toISOString();
  private readonly chores: Chores;
  private readonly cleaner: Cleaner;
  /** Undefined with an existing table, where we own no tables. */
  private readonly shared: { readonly roster: Roster; readonly clearLog: ClearLog } | undefined;
  private name: string | undefined;
  private health: NodeReport['health'] = 'up';
  private schedule: Cron | undefined;

  constructor(
    private readonly store: Store,
    private readonly ledger: FolderLedger,
    private readonly log: Log,
  ) {
    this.chores = new Chores(log);
    this.cleaner = new Cleaner(store, () => [ledger, ...this.workers]);
    if (store instanceof SqlStore) {
      this.shared = { roster: new Roster(store.database), clearLog: new ClearLog(store.database) };
    }
  }

  start(name: string, settings: StewardSettings): void {
    this.name = name;
    const { chores, cleaner, shared } = this;
    const scanned = new Promise<void>((resolve) => {
      chores.repeat('scan', 5 * MINUTE, (signal) => this.ledger.scan(signal).finally(resolve));
    });
    const started = Promise.race([scanned, chores.wait(10 * MINUTE)]);
    chores.repeat('reconcile', MINUTE, (signal) => cleaner.reconcile(signal), started);
    if (shared) {
      chores.repeat('heartbeat', HEARTBEAT_INTERVAL, async () => shared.roster.beat(await this.ownReport()));
      chores.repeat('clearings', SECOND, () => shared.clearLog.catchUp((due) => cleaner.clear(due)), started);
      const sweep = async (signal: AbortSignal): Promise<void> => {
        await this.store.writer?.sweep(settings.sweepGrace, signal);
        await shared.roster.forgetTheDead();
      };
      // At a moment of its own, so that nodes that start together do not sweep together.
      chores.repeat('sweep', MINUTE, sweep, chores.wait(Math.random() * MINUTE));
    }
    this.keepSchedule(settings);
  }

  async report(): Promise<FarmReport> {
    const own = await this.ownReport();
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
    return metricsOf(
      await this.ownReport(),
      await Promise.all([...this.workers].map((worker) => worker.metrics())),
    );
  }

  drain(): void {
    this.health = 'draining';
  }

  async stop(): Promise<void> {
    this.schedule?.stop();
    await this.chores.stop();
    // If this fails, the others see the node fall silent instead.
    if (this.name) await this.shared?.roster.leave(this.name).catch(() => undefined);
  }

  private keepSchedule({ clearSchedule, clearOlderThan, clearType }: StewardSettings): void {
    if (!clearSchedule) return;
    const failed = (error: unknown): void =>
      this.log.warn({ cause: causesOf(error) }, 'A scheduled clearing failed.');
    this.schedule = new Cron(clearSchedule, { protect: true, unref: true, catch: failed }, async () => {
      await this.clear({ olderThan: clearOlderThan, contentType: clearType });
    });
  }

  private async ownReport(): Promise<NodeReport> {
    const workers = await Promise.all([...this.workers].map(async (worker) => worker.report()));
    return {
      name: this.name ?? '',
      health: this.health,
      version: packageVersion(),
      workers: workers.length,
      startedDate: this.startedDate,
      lastSeenDate: new Date().toISOString(),
      ...sumOf(workers),
      disk: this.ledger.usage(),
    };
  }
}
