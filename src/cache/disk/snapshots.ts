import { LRUCache } from 'lru-cache';
import type { FileGuid } from '../../blob/file-guid.js';
import type { ByteRange } from '../../blob/model.js';
import { KB, MINUTE } from '../../blob/quantities.js';
import { forCopiesOfAnyAge, type Removal } from '../../maintenance/removal.js';
import { newDraftName, plainIdOf, type Original } from '../copy-id.js';
import { LruIndex, type IndexedCopy } from '../lru-index.js';
import type { DiskIndex } from './disk-index.js';
import type { DiskTier } from './disk-tier.js';
import { loadKernel } from './linux.js';
import { Snapshot } from './snapshot.js';

/** Below this, sendfile saves too little over a write from memory to make up for the slower first requests. */
const SMALLEST = 256 * KB;

/** Making one costs about as much as sending the file twice. So it is made when more than that has been asked for. */
const WORTH_AFTER = 2;

/** One that has not been used between two looks goes. */
const LOOK_EVERY = MINUTE;

interface Entry extends IndexedCopy {
  /** The name under which its room in the folder is reserved. */
  readonly reservation: string;
  /** Undefined while it is being made. */
  snapshot: Snapshot | undefined;
  wasUsed: boolean;
}

export interface SnapshotParts {
  readonly folder: string;
  /** The most that this process's snapshots may take of the folder's size. 0 turns sendfile off. */
  readonly limit: number;
  /** Each is an open file. */
  readonly maxOpen: number;
  readonly disk: Pick<DiskTier, 'find'>;
  readonly diskIndex: Pick<DiskIndex, 'reserve' | 'settle'>;
  readonly failed: (error: unknown) => void;
}

/** The snapshots of the large files that are in demand. Any other large file is copied through the process. */
export class Snapshots {
  private readonly index: LruIndex<Entry>;
  private readonly bytesAsked = new LRUCache<string, number>({ max: 10_000 });
  private readonly looking = setInterval(() => this.dropUnused(), LOOK_EVERY).unref();
  /** One at a time, which leaves the other file system threads to the readers. */
  private making: Promise<void> = Promise.resolve();

  constructor(private readonly parts: SnapshotParts) {
    this.index = new LruIndex(parts.limit, ({ snapshot, reservation }) => {
      snapshot?.release();
      if (snapshot) parts.diskIndex.settle(reservation, false).catch(parts.failed);
    });
  }

  takes(size: number): boolean {
    return size >= SMALLEST && size <= this.parts.limit && loadKernel() !== undefined;
  }

  has(name: string): boolean {
    return this.index.get(name)?.snapshot !== undefined;
  }

  /** Counts the request, and may begin to make one for later requests. Use it at once, or hold it. */
  get(original: Original, { start, end }: ByteRange): Snapshot | undefined {
    const { name, size } = original;
    const entry = this.index.get(name);
    if (entry) {
      entry.wasUsed = true;
      return entry.snapshot;
    }
    const asked = (this.bytesAsked.get(name) ?? 0) + end - start;
    const isDue =
      asked > WORTH_AFTER * size && this.index.fits(size) && this.index.usage().files < this.parts.maxOpen;
    this.bytesAsked.set(name, isDue ? 0 : asked);
    if (isDue) this.begin(original);
    return undefined;
  }

  remove(removals: readonly Removal[]): FileGuid[] {
    return this.index.remove(removals.map(forCopiesOfAnyAge));
  }

  fileGuids(): FileGuid[] {
    return this.index.fileGuids();
  }

  async close(): Promise<void> {
    clearInterval(this.looking);
    for (const name of this.index.names()) this.index.delete(name);
    await this.making;
  }

  private begin(original: Original): void {
    const entry: Entry = {
      ...plainIdOf(original),
      size: original.size,
      cachedAt: Date.now(),
      reservation: newDraftName(original),
      snapshot: undefined,
      wasUsed: true,
    };
    this.index.add(entry);
    this.making = this.making.then(() => this.make(original, entry)).catch(this.parts.failed);
  }

  private async make(original: Original, entry: Entry): Promise<void> {
    const { folder, disk, diskIndex } = this.parts;
    const { name, reservation } = entry;
    const isWanted = (): boolean => this.index.get(name) === entry;
    try {
      const kernel = loadKernel();
      if (!kernel || !isWanted() || !(await disk.find(original))) return;
      const id = { ...plainIdOf(entry), name: reservation };
      if ((await diskIndex.reserve(id, entry.size, 'evict')) !== 'reserved') return;
      const copy = await disk.find(original);
      const snapshot = copy && (await Snapshot.of(copy, folder, reservation, kernel));
      if (isWanted()) entry.snapshot = snapshot;
      else snapshot?.release();
    } finally {
      if (!entry.snapshot) {
        if (isWanted()) this.index.delete(name);
        await diskIndex.settle(reservation, false);
      }
    }
  }

  private dropUnused(): void {
    this.bytesAsked.clear();
    for (const name of this.index.names()) {
      const entry = this.index.get(name);
      if (entry?.wasUsed) entry.wasUsed = false;
      else this.index.delete(name);
    }
  }
}
