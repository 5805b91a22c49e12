import { AggregatorRegistry } from 'prom-client';
import { SECOND } from '../blob/quantities.js';
import { sumOf, type WorkerReport } from './report.js';

/** A worker that takes longer is counted with its last figures, so that it cannot silence the whole node. */
const ANSWER_TIMEOUT = 2 * SECOND;

/** A process that answers requests. */
export interface MeteredWorker {
  report(): WorkerReport | Promise<WorkerReport>;
  /** A prom-client registry, as JSON. */
  metrics(): Promise<object>;
}

export interface Reading {
  readonly report: WorkerReport;
  /** Registries that are still to be summed. */
  readonly metrics: readonly object[];
}

/**
 * The sum of what a node's workers have counted. Those that are gone stay in it: Prometheus would take a counter
 * that falls for one that started again from zero, and show the whole rest as a burst of traffic.
 */
export class WorkerMetrics {
  private readonly latest = new Map<MeteredWorker, { report: WorkerReport; metrics: object }>();
  private departedReport = sumOf([]);
  private departedMetrics: Promise<object> = Promise.resolve([]);

  constructor(private readonly workers: ReadonlySet<MeteredWorker>) {}

  async read(): Promise<Reading> {
    await Promise.all([...this.workers].map((worker) => this.ask(worker)));
    this.retireDeparted();
    const present = [...this.latest.values()];
    return {
      report: sumOf([this.departedReport, ...present.map(({ report }) => report)]),
      metrics: [await this.departedMetrics, ...present.map(({ metrics }) => metrics)],
    };
  }

  private ask(worker: MeteredWorker): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, ANSWER_TIMEOUT);
      void Promise.all([worker.report(), worker.metrics()])
        .then(([report, metrics]) => this.workers.has(worker) && this.latest.set(worker, { report, metrics }))
        // It has just died.
        .catch(() => undefined)
        .finally(() => {
          clearTimeout(timer);
          resolve();
        });
    });
  }

  private retireDeparted(): void {
    for (const [worker, { report, metrics }] of this.latest) {
      if (this.workers.has(worker)) continue;
      this.latest.delete(worker);
      const memory = { ...report.memory, files: 0, bytes: 0, limit: 0 };
      this.departedReport = sumOf([this.departedReport, { ...report, memory }]);
      const counters = (metrics as { type: string }[]).filter(({ type }) => type !== 'gauge');
      this.departedMetrics = this.departedMetrics.then((earlier) =>
        AggregatorRegistry.aggregate([earlier, counters]).getMetricsAsJSON(),
      );
    }
  }
}
