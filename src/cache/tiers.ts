import { messageOf } from '../blob/errors.js';
import type { FileGuid } from '../blob/file-guid.js';
import type { Log } from '../blob/log.js';
import { MINUTE } from '../blob/quantities.js';
import type { CopyId } from './content.js';
import { DiskCopy } from './disk-copy.js';
import { DiskTier, type Expected } from './disk-tier.js';
import type { Slot } from './fill.js';
import type { Ledger } from './ledger.js';
import { MemoryTier } from './memory-tier.js';
import type { Meters } from './meters.js';
import { patiently } from './patiently.js';
import type { Removal } from './shelf.js';

export interface TierParts {
  readonly folder: string;
  readonly memorySize: number;
  readonly ledger: Ledger;
  readonly log: Log;
  readonly meters: Meters;
  /** The version that the last check gave. */
  currentVersion(fileGuid: FileGuid): string | undefined;
}

/** Memory and the cache folder together. Trouble with the folder is logged here and goes no further. */
export class Tiers {
  readonly memory: MemoryTier;
  readonly disk: DiskTier;
  private warnedAt = -Infinity;

  constructor(private readonly parts: TierParts) {
    this.memory = new MemoryTier(parts.memorySize);
    this.disk = new DiskTier(parts.folder, parts.ledger);
  }

  /** Counts as a use of the copy in both tiers, so that the folder keeps what memory is busy serving. */
  fromMemory(id: CopyId): Buffer | undefined {
    this.parts.ledger.touch(id.name);
    return this.memory.get(id);
  }

  claim(expected: Expected, size: number): Promise<Slot | DiskCopy | undefined> {
    return this.disk.claim(expected, size).catch((error: unknown) => {
      this.diskFailed(error);
      return undefined;
    });
  }

  /** Writes a copy that is whole in memory. */
  async write(slot: Slot, bytes: Buffer): Promise<void> {
    try {
      await slot.draft.append(bytes);
      await slot.commit();
    } catch (error) {
      this.diskFailed(error);
      await slot.abandon();
    } finally {
      slot.draft.close();
    }
  }

  /** Keeps a copy in memory, in place of the file's other versions. */
  promote(id: CopyId, bytes: Buffer): void {
    this.memory.add(id, bytes);
    this.memory.remove([this.otherVersionsOf(id)]);
  }

  dropOtherVersions(id: CopyId): Promise<void> {
    return this.remove(this.otherVersionsOf(id));
  }

  remove(removal: Removal): Promise<void> {
    this.memory.remove([removal]);
    return patiently(this.parts.ledger.remove([removal]));
  }

  /** A slow fill can end after that of its successor, so the check says which version stays. */
  private otherVersionsOf({ fileGuid, version }: CopyId): Removal {
    return { fileGuid, keepVersion: this.parts.currentVersion(fileGuid) ?? version };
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
