import { messageOf } from '../blob/errors.js';
import type { FileGuid } from '../blob/file-guid.js';
import type { Log } from '../blob/log.js';
import { MINUTE } from '../blob/quantities.js';
import type { Memory } from '../budget/budget.js';
import type { Removal } from '../maintenance/removal.js';
import type { Meters } from '../metrics/meters.js';
import type { CopyId, Expected } from './copy-id.js';
import { DiskCopy } from './disk/disk-copy.js';
import type { Admission, DiskIndex } from './disk/disk-index.js';
import { DiskTier } from './disk/disk-tier.js';
import { withDiskTimeout } from './disk/disk-timeout.js';
import { Snapshots } from './disk/snapshots.js';
import type { Slot } from './fill.js';
import { MemoryTier } from './memory/memory-tier.js';

export interface TierParts {
  readonly folder: string;
  readonly memorySize: number;
  readonly snapshotSize: number;
  /** How many copies may be kept open for reading, and as many snapshots. */
  readonly maxOpen: number;
  readonly blocks: Memory;
  readonly diskIndex: DiskIndex;
  readonly log: Log;
  readonly meters: Meters;
  /** The copies of a file that are outdated by what the last check said of it, if there was one. */
  outdatedCopiesOf(fileGuid: FileGuid): Removal | undefined;
}

/** Memory and the cache folder together. Trouble with the folder is logged here and goes no further. */
export class Tiers {
  readonly memory: MemoryTier;
  readonly disk: DiskTier;
  readonly snapshots: Snapshots;
  private warnedAt = -Infinity;

  constructor(private readonly parts: TierParts) {
    this.memory = new MemoryTier(parts.memorySize);
    const { folder, diskIndex, maxOpen, snapshotSize: limit } = parts;
    this.disk = new DiskTier(folder, diskIndex, parts.blocks, maxOpen);
    this.snapshots = new Snapshots({
      folder,
      diskIndex,
      limit,
      maxOpen,
      disk: this.disk,
      failed: (error) => this.diskFailed(error),
    });
  }

  /** The files of which this process alone holds copies. */
  ownFileGuids(): FileGuid[] {
    return [...this.memory.fileGuids(), ...this.snapshots.fileGuids()];
  }

  removeOwn(removals: readonly Removal[]): FileGuid[] {
    return [...this.memory.remove(removals), ...this.snapshots.remove(removals)];
  }

  async close(): Promise<void> {
    await this.snapshots.close();
    this.disk.close();
  }

  /** Counts as a use of the copy in both tiers, so that the folder keeps what memory is busy serving. */
  fromMemory(id: CopyId): Buffer | undefined {
    this.parts.diskIndex.touch(id.name);
    return this.memory.get(id);
  }

  claim(expected: Expected, size: number, admission: Admission): Promise<Slot | DiskCopy | undefined> {
    return this.disk.claim(expected, size, admission).catch((error: unknown) => {
      this.diskFailed(error);
      return undefined;
    });
  }

  /** Writes a copy that is whole in memory. */
  async write(slot: Slot, pieces: readonly Buffer[]): Promise<void> {
    try {
      for (const piece of pieces) await slot.draft.append(piece);
      await slot.commit();
    } catch (error) {
      this.diskFailed(error);
      await slot.abandon();
    } finally {
      slot.draft.close();
    }
  }

  /** Keeps a copy in memory, in place of the file's earlier contents. */
  promote(id: CopyId, bytes: Buffer): void {
    this.memory.add(id, bytes);
    const outdated = this.parts.outdatedCopiesOf(id.fileGuid);
    if (outdated) this.removeOwn([outdated]);
  }

  /** After a copy has been written. A slow fill can end after its successor's, so it is no judge of what is current. */
  async dropOutdated({ fileGuid }: CopyId): Promise<void> {
    const outdated = this.parts.outdatedCopiesOf(fileGuid);
    if (outdated) await this.remove(outdated);
  }

  async remove(removal: Removal): Promise<void> {
    this.removeOwn([removal]);
    await withDiskTimeout(this.parts.diskIndex.remove([removal]));
  }

  diskFailed(error: unknown): void {
    this.parts.meters.fills.inc({ outcome: 'disk-failed' });
    if (performance.now() - this.warnedAt < MINUTE) return;
    this.warnedAt = performance.now();
    this.parts.log.warn(
      { cause: messageOf(error) },
      'The cache folder cannot be written; serving from the database.',
    );
  }
}

export function isSlot(claimed: Slot | DiskCopy | undefined): claimed is Slot {
  return claimed !== undefined && !(claimed instanceof DiskCopy);
}
