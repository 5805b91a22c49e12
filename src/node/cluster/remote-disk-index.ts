import type { BirpcReturn } from 'birpc';
import { SECOND } from '../../blob/quantities.js';
import type { DiskIndex } from '../../cache/disk/disk-index.js';
import type { PrimaryCalls } from './channel.js';

/** A worker's way to the primary's index. Uses are reported in bundles: a message for every hit would cost more than the hit. */
export function remoteDiskIndex(primary: BirpcReturn<PrimaryCalls, object>): DiskIndex {
  const touched = new Set<string>();
  const report = (): void => {
    if (touched.size > 0) void primary.touchAll.asEvent([...touched]);
    touched.clear();
  };
  setInterval(report, SECOND).unref();
  return {
    touch: (name) => void touched.add(name),
    reserve(id, size, admission) {
      report();
      return primary.reserve(id, size, admission);
    },
    settle: primary.settle,
    discard: primary.discard,
    remove: primary.remove,
  };
}
