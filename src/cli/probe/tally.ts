import { createHistogram } from 'node:perf_hooks';
import { parseList, Token } from 'structured-headers';
import { SECOND } from '../../blob/quantities.js';
import type { Outcome } from './reader.js';

/** What comes from the network has no limit of its own; beyond this many kinds, the rest are counted together. */
const MAX_KINDS = 10_000;

export interface Summary {
  readonly seconds: number;
  readonly reads: Readonly<Record<'total' | Outcome['verdict'], number>>;
  readonly replaces: Readonly<Record<'stored' | 'failed' | 'lost', number>>;
  readonly readsPerSecond: number;
  /** Of reads that were answered, to the last byte. */
  readonly milliseconds: Readonly<Record<'median' | 'p99' | 'max', number>>;
  /** Answers by node and tier. */
  readonly nodes: Readonly<Record<string, Readonly<Record<string, number>>>>;
  /** Failed reads and replaces, by cause. */
  readonly failures: Readonly<Record<string, number>>;
}

export class Tally {
  readonly reads = { total: 0, fresh: 0, stale: 0, torn: 0, failed: 0 };
  readonly replaces = { stored: 0, failed: 0, lost: 0 };
  private readonly startedAt = performance.now();
  private endedAt: number | undefined;
  private readonly microseconds = createHistogram();
  /** By the whole Cache-Status header, which is parsed only for a summary. */
  private readonly answers = new Map<string, number>();
  private readonly failures = new Map<string, number>();

  countRead(outcome: Outcome, milliseconds: number): void {
    this.reads.total++;
    this.reads[outcome.verdict]++;
    if (outcome.verdict === 'failed') {
      increment(this.failures, `read: ${outcome.cause}`);
      return;
    }
    increment(this.answers, outcome.cacheStatus);
    this.microseconds.record(Math.max(Math.round(milliseconds * 1000), 1));
  }

  countFailedReplace(cause: string): void {
    this.replaces.failed++;
    increment(this.failures, `replace: ${cause}`);
  }

  end(): void {
    this.endedAt = performance.now();
  }

  summary(): Summary {
    const seconds = ((this.endedAt ?? performance.now()) - this.startedAt) / SECOND;
    const at = (percentile: number): number => this.microseconds.percentile(percentile) / 1000;
    const nodes = new Map<string, Map<string, number>>();
    for (const [cacheStatus, count] of this.answers) {
      const { node, tier } = sourceOf(cacheStatus);
      const tiers = nodes.get(node) ?? new Map<string, number>();
      nodes.set(node, tiers.set(tier, (tiers.get(tier) ?? 0) + count));
    }
    return {
      seconds: Number(seconds.toFixed(1)),
      reads: { ...this.reads },
      replaces: { ...this.replaces },
      readsPerSecond: Math.round(this.reads.total / seconds),
      milliseconds: { median: at(50), p99: at(99), max: at(100) },
      nodes: Object.fromEntries([...nodes].map(([node, tiers]) => [node, Object.fromEntries(tiers)])),
      failures: Object.fromEntries(this.failures),
    };
  }
}

function increment(counts: Map<string, number>, kind: string): void {
  const key = counts.size < MAX_KINDS || counts.has(kind) ? kind : 'other';
  counts.set(key, (counts.get(key) ?? 0) + 1);
}

/** The first cache in the list is the one nearest to the origin (RFC 9211 §2). */
function sourceOf(cacheStatus: string): { node: string; tier: string } {
  try {
    const [nearest] = parseList(cacheStatus) as [name: unknown, parameters: Map<string, unknown>][];
    const [node, tier] = [nearest?.[0], nearest?.[1].get('detail')];
    if (tier instanceof Token) return { node: String(node), tier: tier.toString() };
  } catch {
    // Something on the way has rewritten the header.
  }
  return { node: 'unknown', tier: 'unknown' };
}
