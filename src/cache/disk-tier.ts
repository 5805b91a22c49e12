import type { Stats } from 'node:fs';
import { open, statfs } from 'node:fs/promises';
import { join } from 'node:path';
import { LRUCache } from 'lru-cache';
import type { ByteRange } from '../blob/file-row.js';
import { MB, SECOND } from '../blob/quantities.js';
import type { CopyId } from './content.js';
import { DiskCopy, fingerprintOf } from './disk-copy.js';
import { Draft } from './draft.js';
import type { Slot } from './fill.js';
import type { Ledger } from './ledger.js';
import { SharedFile } from './shared-file.js';
import { SingleFlight } from './single-flight.js';

/** No row describes a derived copy, so it ends with the SHA-256 of what comes before. */
export const TRAILER_SIZE = 32;

/** FAT counts in two seconds, and no file system is sure to hold a date outside these. */
const STAMP_TOLERANCE = 2 * SECOND;
const STAMP_RANGE = [Date.UTC(1980, 0, 3), Date.UTC(2038, 0, 1)] as const;

/** What is known of a copy before it is opened. */
export interface Expected extends CopyId {
  readonly stamp: Date | null;
  /** Both absent for a derived copy. */
  readonly size?: number;
  readonly sha256?: string | null;
}

/** The files of the cache folder. None is believed until this process has written it or checked its hash. */
export class DiskTier {
  /** Kept open briefly: long enough to serve a rush, too short to hold the space of a removed file. */
  private readonly kept = new LRUCache<string, DiskCopy>({
    max: 512,
    ttl: 2 * SECOND,
    ttlAutopurge: true,
    dispose: (copy) => copy.close(),
  });
  private readonly trusted = new LRUCache<string, string>({ maxSize: 200_000, sizeCalculation: () => 1 });
  private readonly opening = new SingleFlight<DiskCopy | undefined>();

  constructor(
    private readonly folder: string,
    private readonly ledger: Ledger,
  ) {}

  /** A short range of a copy that is in demand, without a promise. */
  readAtOnce(name: string, range: ByteRange): Buffer | undefined {
    return this.kept.get(name)?.readAtOnce(range);
  }

  /** A copy that is open already. */
  atHand(name: string): DiskCopy | undefined {
    const copy = this.kept.get(name);
    if (!copy || copy.isInPlace()) return copy;
    this.kept.delete(name);
    return undefined;
  }

  /** Undefined when the copy is missing or dirty. */
  async find(expected: Expected): Promise<DiskCopy | undefined> {
    return this.atHand(expected.name) ?? this.opening.run(expected.name, () => this.open(expected));
  }

  /** Room to write a copy of `size` bytes, or the copy if another worker got there first, or neither. */
  async claim(expected: Expected, size: number): Promise<Slot | DiskCopy | undefined> {
    const id = { fileGuid: expected.fileGuid, version: expected.version, name: expected.name };
    let reservation = await this.ledger.reserve(id, size);
    if (reservation === 'shelved') {
      const copy = await this.find(expected);
      if (copy) return copy;
      await this.ledger.discard(id.name);
      reservation = await this.ledger.reserve(id, size);
    }
    if (reservation !== 'reserved') return undefined;
    try {
      await this.checkFreeSpace(size);
      return this.slotFor(expected, await Draft.create(this.folder, id));
    } catch (error) {
      await this.ledger.settle(id.name, false);
      throw error;
    }
  }

  close(): void {
    this.kept.clear();
  }

  private slotFor({ name, stamp }: Expected, draft: Draft): Slot {
    return {
      draft,
      commit: async () => {
        this.trusted.set(name, fingerprintOf(await draft.commit(stamp && storable(stamp))));
        await this.ledger.settle(name, true);
      },
      abandon: async () => {
        await draft.abandon();
        await this.ledger.settle(name, false);
      },
    };
  }

  /** Without this, every request for a large file would write until the disk was full. */
  private async checkFreeSpace(size: number): Promise<void> {
    const disk = size > MB ? await statfs(this.folder).catch(() => undefined) : undefined;
    if (disk && disk.blocks > 0 && disk.bavail * disk.bsize < size) {
      throw new Error(`The disk of ${this.folder} has no room for ${size} bytes.`);
    }
  }

  private async open(expected: Expected): Promise<DiskCopy | undefined> {
    const handle = await open(join(this.folder, expected.name)).catch(() => undefined);
    if (!handle) return undefined;
    const file = new SharedFile(handle);
    const stats = file.stats();
    const copy = stats && (await describe(file, stats, expected));
    if (copy && (this.trusted.get(expected.name) === fingerprintOf(stats) || (await copy.matchesHash()))) {
      this.trusted.set(expected.name, fingerprintOf(stats));
      this.kept.set(expected.name, copy);
      return copy;
    }
    file.release();
    return undefined;
  }
}

async function describe(file: SharedFile, stats: Stats, expected: Expected): Promise<DiskCopy | undefined> {
  const { stamp, size, sha256 = null } = expected;
  if (stamp && Math.abs(stats.mtimeMs - storable(stamp).getTime()) > STAMP_TOLERANCE) return undefined;
  if (size !== undefined) return stats.size === size ? new DiskCopy(file, stats, size, sha256) : undefined;

  const trailer = Buffer.alloc(TRAILER_SIZE);
  const end = stats.size - TRAILER_SIZE;
  if (end < 0 || !(await file.readInto(trailer, end))) return undefined;
  return new DiskCopy(file, stats, end, trailer.toString('hex'));
}

function storable(stamp: Date): Date {
  return new Date(Math.min(Math.max(stamp.getTime(), STAMP_RANGE[0]), STAMP_RANGE[1]));
}
