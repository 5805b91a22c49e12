import { explain, Refusal, Unreachable } from '../client/failure.js';
import { complain } from '../client/terminal.js';
import type { Progress } from './progress.js';

/** Enough to hide the round trips of small files, and few enough to leave the node to its visitors. */
const AT_ONCE = 4;

/** For requests with little or no body. A replace or a delete waits out the nodes' leases, and these wait together. */
const LIGHT_AT_ONCE = 100;

/** Refusals that every other file would meet too. */
const HOPELESS = new Set([undefined, 'unauthorized', 'read-only', 'database-unavailable', 'database-full']);

export interface Batch<Item, Result> {
  work(item: Item): Promise<Result>;
  /** Called in the order of the items. */
  report(result: Result, item: Item): void;
  /** Names an item in front of its error. */
  readonly label?: ((item: Item) => string) | undefined;
  readonly isLight?: (item: Item) => boolean;
  readonly progress?: Progress;
}

/**
 * Works through the items, a few at once, and gives the number that failed. One bad file does not stop the
 * others. A failure that they would all meet is thrown, once what was under way has been reported.
 */
export async function runBatch<Item, Result>(
  items: Iterable<Item>,
  batch: Batch<Item, Result>,
): Promise<number> {
  const hopeless: unknown[] = [];
  let failures = 0;
  const attempt = (item: Item): Promise<() => void> =>
    batch.work(item).then(
      (result) => () => batch.report(result, item),
      (error: unknown) => {
        if (isHopeless(error)) hopeless.push(error);
        return () => {
          failures++;
          if (!isHopeless(error))
            complain(batch.label ? `${batch.label(item)}: ${explain(error)}` : explain(error));
        };
      },
    );

  const underWay: { readonly ended: Promise<() => void>; readonly weight: number }[] = [];
  const load = (): number => underWay.reduce((sum, { weight }) => sum + weight, 0);
  const reportOldest = async (): Promise<void> => {
    const report = await underWay.shift()?.ended;
    if (report && batch.progress) batch.progress.fileDone(report);
    else report?.();
  };
  for (const item of items) {
    if (hopeless.length > 0) break;
    underWay.push({ ended: attempt(item), weight: batch.isLight?.(item) ? 1 : LIGHT_AT_ONCE / AT_ONCE });
    while (load() >= LIGHT_AT_ONCE) await reportOldest();
  }
  while (underWay.length > 0) await reportOldest();
  if (hopeless.length > 0) throw hopeless[0];
  return failures;
}

function isHopeless(error: unknown): boolean {
  if (error instanceof Refusal) return error.status !== 413 && HOPELESS.has(error.code);
  return error instanceof Unreachable;
}
