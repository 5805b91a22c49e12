import { TIERS } from '../../metrics/tiers.js';
import { tabulate } from '../client/table.js';
import type { Summary } from './tally.js';

const count = (value: number): string => value.toLocaleString('en');

/** One line, for a log or a pipe. */
export function progressLine({ seconds, reads, replaces, readsPerSecond, milliseconds }: Summary): string {
  return [
    `${seconds.toFixed(0)}s: ${count(reads.fresh)} fresh`,
    `${count(reads.failed + replaces.failed)} failed`,
    `${count(reads.stale)} stale`,
    `${count(reads.torn)} torn`,
    `${count(readsPerSecond)}/s`,
    `p99 ${milliseconds.p99.toFixed(1)} ms`,
  ].join(', ');
}

export function reportLines(summary: Summary): string[] {
  const { seconds, reads, replaces, readsPerSecond, milliseconds } = summary;
  const counts = (of: Readonly<Record<string, number>>, names: readonly string[]): string =>
    names.map((name) => `${count(of[name] ?? 0)} ${name}`).join(', ');
  const latencies = Object.entries(milliseconds).map(([name, value]) => `${name} ${value.toFixed(1)} ms`);
  const failures = Object.entries(summary.failures).map(([cause, times]) => `${count(times)} × ${cause}`);
  return [
    `Reads     ${counts(reads, ['fresh', 'failed', 'stale', 'torn'])}`,
    `Replaces  ${counts(replaces, ['stored', 'failed', 'lost'])}`,
    `Rate      ${count(readsPerSecond)} reads a second for ${seconds} s`,
    `Latency   ${latencies.join(', ')}`,
    '',
    ...nodeTable(summary.nodes),
    ...(failures.length > 0 ? ['', ...failures] : []),
  ];
}

function nodeTable(nodes: Summary['nodes']): string[] {
  const rows = Object.entries(nodes)
    .sort(([one], [other]) => one.localeCompare(other, 'en', { numeric: true }))
    .map(([node, tiers]) => [node, ...TIERS.map((tier) => count(tiers[tier] ?? 0))]);
  return tabulate([['Node', ...TIERS], ...rows], [1, 2, 3, 4]);
}
