import { unlink } from 'node:fs/promises';
import { join } from 'node:path';
import { setImmediate as breathe, setTimeout as sleep } from 'node:timers/promises';
import type { FileGuid } from '../../blob/file-guid.js';
import { SECOND } from '../../blob/quantities.js';
import { picks, type Removal } from '../../maintenance/removal.js';
import type { Usage } from '../../metrics/report.js';
import type { CopyId } from '../copy-id.js';
import { LruIndex, type IndexedCopy } from '../lru-index.js';
import { scanFolder } from './scan.js';

/** How many copies are indexed or dropped before requests get their turn. */
const STRIDE = 200;

/** Less than a request waits for the folder. */
const SIBLING_WAIT = 1.5 * SECOND;

export type Reservation = 'reserved' | 'cached' | 'being-written' | 'no-room';

/** Whether a copy may push others out, or gets only room that is free. */
export type Admission = 'evict' | 'free-room';

/** What a cache folder holds, and what is being written to it. The workers of a node share one, so every argument is plain data. */
export interface DiskIndex {
  /** Makes room for a copy, first waiting a little for any other worker that is writing the same one. */
  reserve(id: CopyId, size: number, admission: Admission): Promise<Reservation>;
  /** Ends a reservation. `written` says whether the copy is now in the folder. */
  settle(name: string, written: boolean): Promise<void>;
  touch(name: string): void;
  /** Removes a copy that turned out to be missing or dirty. */
  discard(name: string): Promise<void>;
  /**
   * Takes one removal for each file, and gives the files that lost a copy. One that is still being written goes as
   * soon as it is settled.
   */
  remove(removals: readonly Removal[]): Promise<FileGuid[]>;
}

interface Reserved {
  /** It dates from its reservation, because its bytes may be served from then on. */
  readonly copy: IndexedCopy;
  readonly waiting: (() => void)[];
  isRemoved: boolean;
}

export class LocalDiskIndex implements DiskIndex {
  private readonly index: LruIndex<IndexedCopy>;
  private readonly reserved = new Map<string, Reserved>();
  private reservedBytes = 0;
  private unlinked: Promise<void> = Promise.resolve();
  private scanned = false;

  constructor(
    private readonly folder: string,
    limit: number,
  ) {
    this.index = new LruIndex(limit, ({ name }) => this.unlink(name));
  }

  async reserve(id: CopyId, size: number, admission: Admission): Promise<Reservation> {
    const { waiting } = this.reserved.get(id.name) ?? {};
    if (waiting) await Promise.race([new Promise<void>((wake) => waiting.push(wake)), sleep(SIBLING_WAIT)]);
    if (this.reserved.has(id.name)) return 'being-written';
    if (this.index.has(id.name)) return 'cached';
    if (this.index.limit === 0 || this.reservedBytes + size > this.index.limit) return 'no-room';
    if (admission === 'free-room' && !this.index.fits(this.reservedBytes + size)) return 'no-room';
    this.reserved.set(id.name, {
      copy: { ...id, size, cachedAt: Date.now() },
      waiting: [],
      isRemoved: false,
    });
    this.reservedBytes += size;
    if (size > 0) await this.trim();
    return 'reserved';
  }

  settle(name: string, written: boolean): Promise<void> {
    const reserved = this.reserved.get(name);
    if (!reserved) return Promise.resolve();
    this.reserved.delete(name);
    this.reservedBytes -= reserved.copy.size;
    for (const wake of reserved.waiting) wake();
    if (written) this.index.add(reserved.copy);
    return written && reserved.isRemoved ? this.discard(name) : Promise.resolve();
  }

  touch(name: string): void {
    this.index.get(name);
  }

  discard(name: string): Promise<void> {
    this.index.delete(name);
    return this.unlinked;
  }

  async remove(removals: readonly Removal[]): Promise<FileGuid[]> {
    const earlier = this.unlinked;
    const removed = this.index.remove(removals);
    const byFile = new Map(removals.map((removal) => [removal.fileGuid, removal]));
    for (const reserved of this.reserved.values()) {
      const removal = byFile.get(reserved.copy.fileGuid);
      if (!removal || reserved.isRemoved || !picks(removal, reserved.copy)) continue;
      reserved.isRemoved = true;
      removed.push(removal.fileGuid);
    }
    // Mostly there is nothing to remove, and then no reason to wait behind a long eviction.
    if (this.unlinked !== earlier) await this.unlinked;
    return removed;
  }

  fileGuids(): FileGuid[] {
    const coming = Array.from(this.reserved.values(), ({ copy }) => copy.fileGuid);
    return [...new Set([...this.index.fileGuids(), ...coming])];
  }

  usage(): Usage {
    return this.index.usage();
  }

  /** Brings the index in line with the folder. Serving does not wait for this. */
  async scan(signal: AbortSignal): Promise<void> {
    const known = new Set(this.index.names());
    const { found, missing, drafts } = await scanFolder(this.folder, known, signal);
    for (const name of missing) this.index.delete(name);
    for (const draft of drafts) {
      // After the first scan, a young draft that is not ours belongs to another node on the same folder.
      if (!this.reserved.has(draft.copyName) && (draft.idle || !this.scanned)) this.unlink(draft.name);
    }
    const used = this.index.names();
    for (const [index, copy] of found.entries()) {
      if (!this.reserved.has(copy.name)) this.index.add(copy);
      if (index % STRIDE === 0) await breathe();
    }
    if (found.length > 0) for (const name of used) this.touch(name);
    this.scanned = true;
    await this.trim();
  }

  private async trim(): Promise<void> {
    while (!this.index.makeRoom(this.reservedBytes, STRIDE)) await this.unlinked;
    await this.unlinked;
  }

  /** One at a time, which leaves the other file system threads to the readers. */
  private unlink(name: string): void {
    this.unlinked = this.unlinked.then(() => unlink(join(this.folder, name))).catch(() => undefined);
  }
}
