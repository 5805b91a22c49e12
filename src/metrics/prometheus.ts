import { AggregatorRegistry, Counter, Gauge, Registry } from 'prom-client';
import type { NodeReport } from './report.js';
import { TIERS } from './tiers.js';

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
