import { MB } from '../blob/quantities.js';
import type { Budget } from '../budget/budget.js';
import type { Caller } from '../budget/caller.js';
import { costOfEncoding } from './cost.js';
import { tooCostly } from './failures.js';
import { PROCESS_COST, resizeInProcess } from './process/parent.js';
import type * as Resizing from './resize.js';
import type { Source } from './source.js';
import type { Variant } from './variant.js';

/** Up to this cost a job is soon over. The allocator keeps what it took, so this much stays with each thread. */
const LIGHT = 32 * MB;

/** Up to this many times the budget, an estimate may be wrong and the picture gets its chance. */
const HOPELESS = 2;

/** How much an SVG takes cannot be told from its header. A few kilobytes can ask for gigabytes. */
const SVG_COST = 96 * MB;

/** Its shape is not known yet, so a side that is left free is taken to be as long as the other. */
function costOfSvg({ width, height, fit, format, enlargesSvg }: Variant): number {
  if (!enlargesSvg) return SVG_COST;
  const side = Math.min(width, height);
  const size = fit === 'inside' ? { width: side, height: side } : { width, height };
  return Math.max(SVG_COST, costOfEncoding(size, format, 1));
}

/**
 * Reserves a job's memory and runs it. A light one runs on one of this process's threads. Any other gets a process of
 * its own, which is ended if it outgrows its reservation, takes too long or loses its client: a thread cannot be.
 */
export class Resizer {
  /** Loaded on first use, so that a node that resizes nothing does not pay for libvips. */
  private resizing: typeof Resizing | undefined;

  constructor(
    private readonly memory: Budget,
    private readonly limits: Resizing.ResizeLimits,
  ) {}

  async resize(source: Source, variant: Variant, caller: Caller | undefined): Promise<Buffer> {
    const { memory, limits } = this;
    if (source.format === 'svg') return this.inProcess(source, variant, costOfSvg(variant), 'an SVG', caller);
    const { prepare } = (this.resizing ??= await import('./resize.js'));
    const job = await prepare(source, variant, limits);
    const subject = `a picture of ${job.pixels}`;
    if (job.cost > HOPELESS * memory.limit) throw tooCostly(subject, memory.limit);
    if (job.cost <= Math.min(LIGHT, memory.limit)) return memory.run(job.cost, caller, () => job.run());
    return this.inProcess(source, variant, job.cost, subject, caller);
  }

  /** A job that outgrows its estimate is tried once more, with the whole budget to itself. */
  private async inProcess(
    source: Source,
    variant: Variant,
    cost: number,
    subject: string,
    caller: Caller | undefined,
  ): Promise<Buffer> {
    const { memory, limits } = this;
    const needed = PROCESS_COST + cost + (typeof source.input === 'string' ? 0 : source.input.length);
    const whole = Math.max(memory.limit, PROCESS_COST + LIGHT);
    for (const maxMemory of new Set([Math.min(needed, whole), whole])) {
      const order = { source, variant, limits, maxMemory };
      const made = await memory.run(maxMemory, caller, () => resizeInProcess(order, caller?.signal));
      if (made) return made;
    }
    throw tooCostly(subject, memory.limit);
  }
}
