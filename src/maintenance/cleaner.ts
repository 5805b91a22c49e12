import { setTimeout as sleep } from 'node:timers/promises';
import type { FileGuid } from '../blob/file-guid.js';
import type { Store } from '../store/store.js';
import { covers, needsRecord, type Clearing } from './clearing.js';
import type { Removal } from './removal.js';

const FILES_PER_QUERY = 500;
const PAUSE_BETWEEN_QUERIES = 250;

/** Something that holds copies: a cache folder, or a worker's memory. */
export interface Holder {
  fileGuids(): FileGuid[] | Promise<FileGuid[]>;
  /** Gives the files that lost a copy. */
  remove(removals: readonly Removal[]): FileGuid[] | Promise<FileGuid[]>;
}

interface Verdict extends Removal {
  /** A clearing asked for it. Otherwise only outdated copies go, which would soon have gone anyway. */
  readonly isCleared: boolean;
}

/** Drops a node's copies that are no longer wanted. No promise depends on it: it only gives space back. */
export class Cleaner {
  /** The folder comes first among the holders, or memory could be filled from it again. */
  constructor(
    private readonly store: Pick<Store, 'findMany'>,
    private readonly holders: () => readonly Holder[],
    /** Such a file cannot be looked up by its FileGuid. Its copies go when it is next asked for, or evicted. */
    private readonly isOfSource: (fileGuid: FileGuid) => boolean = () => false,
  ) {}

  /** Gives the number of files that it evicted. */
  async clear(clearings: readonly Clearing[]): Promise<number> {
    if (clearings.length === 0) return 0;
    const named = clearings.flatMap(({ filter }) => filter.fileGuid ?? []);
    const fileGuids = named.length === clearings.length ? named : await this.cachedFiles();
    let evicted = 0;
    for (const batch of batchesOf(fileGuids)) {
      const verdicts = await this.judge(batch, clearings);
      const removed = await this.remove(verdicts);
      evicted += verdicts.filter(({ fileGuid, isCleared }) => isCleared && removed.has(fileGuid)).length;
    }
    return evicted;
  }

  /** Drops the copies of deleted and replaced files, at a pace that the database hardly notices. */
  async reconcile(signal: AbortSignal): Promise<void> {
    for (const batch of batchesOf(await this.cachedFiles())) {
      await this.remove(await this.judge(batch, []));
      await sleep(PAUSE_BETWEEN_QUERIES, undefined, { signal });
    }
  }

  private async judge(fileGuids: readonly FileGuid[], clearings: readonly Clearing[]): Promise<Verdict[]> {
    const asOf = Date.now();
    const files = await this.store.findMany(fileGuids);
    return fileGuids.flatMap((fileGuid): Verdict | [] => {
      if (this.isOfSource(fileGuid)) {
        const times = clearings.flatMap(({ filter, at }) =>
          (filter.fileGuid ?? fileGuid) === fileGuid ? at + 1 : [],
        );
        return times.length > 0 ? { fileGuid, asOf: Math.max(...times), isCleared: true } : [];
      }
      const file = files.get(fileGuid);
      if (!file) return { fileGuid, asOf, isCleared: clearings.some(({ filter }) => !needsRecord(filter)) };
      const clearBefore = clearings.reduce(
        (last, next) => (covers(next, file) ? Math.max(last, next.at + 1) : last),
        0,
      );
      return { fileGuid, keepContent: file.content.id, asOf, clearBefore, isCleared: clearBefore > 0 };
    });
  }

  private async cachedFiles(): Promise<FileGuid[]> {
    const lists = await Promise.all(this.holders().map(async (holder) => holder.fileGuids()));
    return [...new Set(lists.flat())];
  }

  private async remove(removals: readonly Removal[]): Promise<Set<FileGuid>> {
    const removed: FileGuid[] = [];
    for (const holder of this.holders()) removed.push(...(await holder.remove(removals)));
    return new Set(removed);
  }
}

function* batchesOf(fileGuids: readonly FileGuid[]): Generator<FileGuid[]> {
  for (let start = 0; start < fileGuids.length; start += FILES_PER_QUERY) {
    yield fileGuids.slice(start, start + FILES_PER_QUERY);
  }
}
