import { AggregatorRegistry, Counter, Gauge, Registry } from 'prom-client';
import { perTier, TIERS, type PerTier } from '../cache/meters.js';
import type { Usage } from '../cache/shelf.js';

/** What one process has served. */
export interface WorkerReport {
  readonly hits: PerTier;
  readonly bytesSent: PerTier;
  readonly memory: Usage;
}

/** What a node says about itself in a heartbeat. Counts are since its start. */
export interface NodeReport extends WorkerReport {
  readonly name: string;
  readonly health: 'up' | 'draining' | 'down';
  readonly version: string;
  readonly workers: number;
  readonly startedDate: string;
  readonly lastSeenDate: string;
  readonly disk: Usage;
}

export interface FarmReport {
  /** `node` when there are no tables of ours through which to reach the other nodes. */
  readonly scope: 'farm' | 'node';
  readonly nodes: readonly NodeReport[];
}

export function sumOf(workers: readonly WorkerReport[]): WorkerReport {
  const sum = (count: (worker: WorkerReport) => number): number =>
    workers.reduce((total, worker) => total + count(worker), 0);
  return {
    hits: perTier((tier) => sum(({ hits }) => hits[tier])),
    bytesSent: perTier((tier) => sum(({ bytesSent }) => bytesSent[tier])),
    memory: {
      files: sum(({ memory }) => memory.files),
      bytes: sum(({ memory }) => memory.bytes),
      limit: sum(({ memory }) => memory.limit),
      evictions: sum(({ memory }) => memory.evictions),
    },
  };
}

/** Prometheus text: the report's figures, and the sum of each worker's own metrics. */
export async function metricsOf(node: NodeReport, workerMetrics: readonly object[]): Promise<string> {
  const registry = new Registry();
  const byTier = { labelNames: ['tier'], registers: [registry] };
  const counter = (name: string, help: string): Counter => new Counter({ name, help, ...byTier });
  const gauge = (name: string, help: string): Gauge => new Gauge({ name, help, ...byTier });

  const requests = counter('blobfarm_requests_total', 'Downloads answered, by the tier that answered.');
  const sent = counter('blobfarm_sent_bytes_total', 'Bytes of files sent, by tier.');
  for (const tier of TIERS) {
    requests.inc({ tier }, node.hits[tier]);
    sent.inc({ tier }, node.bytesSent[tier]);
  }
  const files = gauge('blobfarm_cache_files', 'Copies in the cache.');
  const bytes = gauge('blobfarm_cache_bytes', 'Bytes in the cache.');
  const limit = gauge('blobfarm_cache_limit_bytes', 'The most that the cache may hold.');
  const evictions = counter('blobfarm_evictions_total', 'Copies dropped to make room.');
  for (const tier of ['memory', 'disk'] as const) {
    files.set({ tier }, node[tier].files);
    bytes.set({ tier }, node[tier].bytes);
    limit.set({ tier }, node[tier].limit);
    evictions.inc({ tier }, node[tier].evictions);
  }
  return AggregatorRegistry.aggregate([await registry.getMetricsAsJSON(), ...workerMetrics]).metrics();
}
