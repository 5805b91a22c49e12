import { setTimeout as sleep } from 'node:timers/promises';
import { Cron } from 'croner';
import { markOf } from '../auth/keyring.js';
import { BlobfarmError, causesOf, quoted } from '../blob/errors.js';
import type { Log } from '../blob/log.js';
import { packageVersion } from '../blob/package-version.js';
import { MINUTE, SECOND } from '../blob/quantities.js';
import type { LocalDiskIndex } from '../cache/disk/disk-index.js';
import { Cleaner, type Holder } from '../maintenance/cleaner.js';
import { ClearLog } from '../maintenance/clear-log.js';
import { coversAnyFile, type Cleared, type ClearFilter } from '../maintenance/clearing.js';
import type { Farm } from '../maintenance/farm.js';
import { PeriodicTasks } from '../maintenance/periodic-tasks.js';
import { HEARTBEAT_INTERVAL, Roster } from '../maintenance/roster.js';
import { metricsOf } from '../metrics/prometheus.js';
import {
  nodesAtOdds,
  sumOf,
  type FarmReport,
  type NodeReport,
  type WorkerReport,
} from '../metrics/report.js';
import { WorkerMetrics, type MeteredWorker } from '../metrics/worker-metrics.js';
import { SCHEMA_VERSION } from '../store/managed/migrate.js';
import type { Sources } from '../store/sources/sources.js';
import type { Store } from '../store/store.js';

/** Enough for a small folder. A large one is scanned while the node serves: a cleared copy is never stale. */
const CATCH_UP_WAIT = SECOND / 10;

/** What the coordinator can ask of a process that answers requests. */
export type Worker = MeteredWorker & Holder;

export interface CoordinatorSettings {
  readonly sweepGrace: number;
  readonly keepHistory: number | undefined;
  readonly clearSchedule: string | undefined;
  readonly clearOlderThan: number | undefined;
  readonly clearType: string | undefined;
}

/** Does what is done once for each node, however many workers it has. It reaches other nodes through the database alone. */
export class NodeCoordinator implements Farm {
  readonly workers = new Set<Worker>();
  private readonly workerMetrics = new WorkerMetrics(this.workers);
  private readonly startedDate = new Date().toISOString();
  private readonly tasks: PeriodicTasks;
  private readonly cleaner: Cleaner;
  /** Undefined with an existing table, where we own no tables. */
  private readonly shared: { readonly roster: Roster; readonly clearLog: ClearLog } | undefined;
  private name: string | undefined;
  private tokenMarks: readonly string[] = [];
  private keepHistory: number | null = null;
  private atOdds = '';
  private health: NodeReport['health'] = 'up';
  private schedule: Cron | undefined;
  private caughtUp: Promise<void> | undefined;
  private farewell: Promise<void> | undefined;

  constructor(
    private readonly store: Store,
    private readonly diskIndex: LocalDiskIndex,
    private readonly log: Log,
    private readonly sources?: Sources,
  ) {
    this.tasks = new PeriodicTasks(log);
    this.cleaner = new Cleaner(
      store,
      () => [diskIndex, ...this.workers],
      (fileGuid) => sources?.owning(fileGuid) !== undefined,
    );
    const { ownTables } = store;
    this.shared = ownTables && { roster: new Roster(ownTables, log), clearLog: new ClearLog(ownTables) };
  }

  /** Starts looking after the cache folder. It resolves soon, and mostly once the clearings that were missed are done. */
  catchUp(): Promise<void> {
    return (this.caughtUp ??= Promise.race([
      this.tendFolder(),
      sleep(CATCH_UP_WAIT, undefined, { ref: false }),
    ]));
  }

  /** Joins the farm. */
  start(name: string, settings: CoordinatorSettings, tokens: readonly string[]): void {
    this.name = name;
    this.tokenMarks = tokens.map(markOf);
    this.keepHistory = settings.keepHistory === undefined ? null : settings.keepHistory / SECOND;
    const { tasks, shared } = this;
    void this.catchUp();
    if (shared) {
      const joined = tasks.repeat('heartbeat', HEARTBEAT_INTERVAL, () => this.beat());
      void tasks.repeat('tokens', MINUTE, () => this.compareTokens(shared.roster), joined);
      void tasks.repeat('names', MINUTE, async (signal) => this.store.writer?.upgradeNames(signal), joined);
      const sweep = async (signal: AbortSignal): Promise<void> => {
        await this.store.writer?.sweep(settings.sweepGrace, signal, settings.keepHistory);
        await shared.roster.forgetTheDead();
      };
      // At a moment of its own, so that nodes that start together do not sweep together.
      void tasks.repeat('sweep', MINUTE, sweep, tasks.wait(Math.random() * MINUTE));
    }
    this.keepSchedule(settings);
  }

  async report(): Promise<FarmReport> {
    const own = this.reportOf((await this.workerMetrics.read()).report);
    const others = (await this.shared?.roster.list())?.filter(({ name }) => name !== own.name) ?? [];
    const nodes = [own, ...others].sort((one, other) =>
      one.name.localeCompare(other.name, 'en', { numeric: true }),
    );
    return { scope: this.shared ? 'farm' : 'node', nodes };
  }

  async clear(filter: ClearFilter): Promise<Cleared> {
    const evicted = await this.evict(filter);
    const matched =
      evicted > 0 ||
      this.coversSource(filter) ||
      (await coversAnyFile({ filter, at: Date.now() }, this.store));
    return { scope: this.shared ? 'farm' : 'node', node: this.name ?? '', evicted, matched };
  }

  async forget(nodeName: string): Promise<void> {
    const node = (await this.report()).nodes.find(({ name }) => name === nodeName);
    if (!node) throw new BlobfarmError('not-found', `There is no node ${quoted(nodeName)}.`);
    // Its row holds its --keep-history, without which a sweep could delete history early.
    if (node.health !== 'down') {
      throw new BlobfarmError(
        'invalid-parameter',
        `${quoted(nodeName)} is ${node.health}. Only a node that is down can be removed.`,
      );
    }
    await this.shared?.roster.forget(node);
  }

  async metrics(): Promise<string> {
    const { report, metrics } = await this.workerMetrics.read();
    return metricsOf(this.reportOf(report), metrics);
  }

  drain(): void {
    this.health = 'draining';
    // The next regular heartbeat may come after the port has closed.
    this.farewell = this.beat().catch(() => undefined);
  }

  async stop(): Promise<void> {
    this.schedule?.stop();
    await Promise.all([this.tasks.stop(), this.farewell]);
    // If this fails, the others see the node fall silent instead.
    if (this.name) await this.shared?.roster.leave(this.name).catch(() => undefined);
  }

  private evict(filter: ClearFilter): Promise<number> {
    const { cleaner, shared } = this;
    return shared
      ? shared.clearLog.add(filter, (due) => cleaner.clear(due))
      : cleaner.clear([{ filter, at: Date.now() }]);
  }

  /** The files of a source cannot be told apart by type or date, so they all meet such conditions. */
  private coversSource({ fileGuid }: ClearFilter): boolean {
    const { sources } = this;
    return (
      sources !== undefined && (fileGuid ? sources.owning(fileGuid) !== undefined : sources.all.length > 0)
    );
  }

  private tendFolder(): Promise<void> {
    const { tasks, cleaner, shared } = this;
    const scanned = tasks.repeat('scan', 5 * MINUTE, (signal) => this.diskIndex.scan(signal));
    void tasks.repeat('reconcile', MINUTE, (signal) => cleaner.reconcile(signal), scanned);
    if (!shared) return scanned;
    return tasks.repeat(
      'clearings',
      SECOND,
      () => shared.clearLog.catchUp((due) => cleaner.clear(due)),
      scanned,
    );
  }

  private async beat(): Promise<void> {
    if (this.name) await this.shared?.roster.beat(this.reportOf((await this.workerMetrics.read()).report));
  }

  private async compareTokens(roster: Roster): Promise<void> {
    const nodes = nodesAtOdds(this.reportOf(sumOf([])), await roster.list());
    if (nodes.length > 0 && nodes.join() !== this.atOdds) {
      this.log.warn(
        { nodes },
        'These nodes have another token, so links and sign-ins will fail at random. Give every node the same --token.',
      );
    }
    this.atOdds = nodes.join();
  }

  private keepSchedule({ clearSchedule, clearOlderThan, clearType }: CoordinatorSettings): void {
    if (!clearSchedule) return;
    const failed = (error: unknown): void =>
      this.log.warn({ cause: causesOf(error) }, 'A scheduled clearing failed.');
    this.schedule = new Cron(clearSchedule, { protect: true, unref: true, catch: failed }, async () => {
      await this.evict({ olderThan: clearOlderThan, contentType: clearType });
    });
  }

  private reportOf(served: WorkerReport): NodeReport {
    return {
      name: this.name ?? '',
      health: this.health,
      version: packageVersion(),
      schema: SCHEMA_VERSION,
      tokenMarks: this.tokenMarks,
      keepHistory: this.keepHistory,
      workers: this.workers.size,
      startedDate: this.startedDate,
      lastSeenDate: new Date().toISOString(),
      ...served,
      disk: this.diskIndex.usage(),
    };
  }
}
