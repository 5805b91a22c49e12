import type { ChangeLog, Store } from '../store/store.js';
import type { Known, KnownFiles } from './known-files.js';
import { Lease, type LeaseParts } from './lease.js';

/** A reason to answer from a known row without a query, and still never be stale. */
export interface Trust {
  /** Asked after a request has arrived. True if no change to the file can have been committed before now. */
  covers(known: Known): boolean;
  /** Called before rows are read, so that changes which they already show do not count against them. */
  catchUp?(): void;
  close?(): void;
}

export function trustFor(watch: Store['watch'], lease: number, parts: Omit<LeaseParts, 'tables'>): Trust {
  if (watch?.kind === 'change-log') return trustInChangeLog(watch, parts.files);
  return watch && lease > 0 ? new Lease(lease, { ...parts, tables: watch }) : { covers: () => false };
}

/** For a database in this process, which can be asked for its changes with every request. */
function trustInChangeLog(log: ChangeLog, files: KnownFiles): Trust {
  function catchUp(): void {
    const changed = log.poll();
    if (changed === 'all') files.distrustAll();
    else for (const fileGuid of changed) files.distrust(fileGuid);
  }
  return {
    covers(known) {
      catchUp();
      return files.isTrusted(known);
    },
    catchUp,
  };
}
