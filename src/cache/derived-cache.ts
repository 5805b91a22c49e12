import { createHash } from 'node:crypto';
import { BlobfarmError } from '../blob/errors.js';
import { wholeOf, type ByteRange, type FileVersion } from '../blob/model.js';
import { gather, resumable, slice, type Body } from './body.js';
import { copyIdOf, expectedOf, plainIdOf, type CopyId, type Expected } from './copy-id.js';
import type { DiskCopy } from './disk/disk-copy.js';
import type { DiskIndex } from './disk/disk-index.js';
import { TRAILER_SIZE } from './disk/disk-tier.js';
import { withDiskTimeout } from './disk/disk-timeout.js';
import { SingleFlight } from './single-flight.js';
import { isSlot, type Tiers } from './tiers.js';

/** Something made from a file, whose size is not known until it has been made. */
export interface Derived {
  readonly size: number;
  open(range: ByteRange): Body;
}

/** Keeps what is made from a content in the same tiers as the content, and makes it once for all who ask. */
export class DerivedCache {
  private readonly loading = new SingleFlight<Derived>();
  private readonly finishing = new Set<Promise<unknown>>();

  constructor(
    private readonly tiers: Tiers,
    private readonly diskIndex: Pick<DiskIndex, 'reserve' | 'settle'>,
  ) {}

  /** `key`, in hexadecimal, must change with anything but the content that changes what `make` gives. */
  get(file: FileVersion, key: string, make: () => Promise<Buffer>): Derived | Promise<Derived> {
    if (!file.content.checkable) return make().then((bytes) => inMemory('database', bytes));
    const id = copyIdOf(file, key);
    const bytes = this.tiers.fromMemory(id);
    if (bytes) return inMemory('memory', bytes);
    return this.loading.run(id.name, () => this.load(expectedOf(file, key), make));
  }

  async close(): Promise<void> {
    await Promise.all(this.finishing);
  }

  /**
   * The answer does not wait for the disk. The lock is held until the copy is written, so whoever comes
   * meanwhile and misses memory waits for that copy, and does not make another.
   */
  private async load(expected: Expected, make: () => Promise<Buffer>): Promise<Derived> {
    const found = await this.fromDisk(expected, make);
    if (found) return found;

    const unlock = await this.lock(expected);
    let written = Promise.resolve();
    try {
      const madeMeanwhile = await this.fromDisk(expected, make);
      if (madeMeanwhile) return madeMeanwhile;
      const bytes = await make();
      written = withDiskTimeout(this.write(expected, bytes));
      return this.keep(expected, 'database', bytes);
    } finally {
      this.finishLater(written.finally(unlock));
    }
  }

  /** Keeps the node's other workers from making the same thing, with a reservation that needs no room. */
  private async lock(id: CopyId): Promise<() => Promise<void>> {
    const lock = { ...plainIdOf(id), name: `${id.name}.making` };
    // Each try waits a while, and making has a time limit of its own.
    while ((await this.diskIndex.reserve(lock, 0, 'evict')) === 'being-written');
    return () => this.diskIndex.settle(lock.name, false);
  }

  private finishLater(work: Promise<void>): void {
    const finished: Promise<unknown> = work
      .catch((error: unknown) => this.tiers.diskFailed(error))
      .finally(() => this.finishing.delete(finished));
    this.finishing.add(finished);
  }

  private async fromDisk(expected: Expected, make: () => Promise<Buffer>): Promise<Derived | undefined> {
    const copy = await withDiskTimeout(this.tiers.disk.find(expected));
    if (!copy) return undefined;
    const derived = onDisk(copy, make);
    if (!this.tiers.memory.takes(copy.size)) return derived;
    return this.keep(expected, 'disk', await gather(derived.open(wholeOf(copy)).bytes, copy.size));
  }

  private keep(expected: Expected, tier: Body['tier'], bytes: Buffer): Derived {
    this.tiers.promote(expected, bytes);
    return inMemory(tier, bytes);
  }

  private async write(expected: Expected, bytes: Buffer): Promise<void> {
    const claimed = await this.tiers.claim(expected, bytes.length + TRAILER_SIZE, 'evict');
    if (isSlot(claimed)) await this.tiers.write(claimed, Buffer.concat([bytes, hashOf(bytes)]));
    await this.tiers.dropOutdated(expected);
  }
}

function inMemory(tier: Body['tier'], bytes: Buffer): Derived {
  return { size: bytes.length, open: (range) => ({ tier, bytes: slice(bytes, range) }) };
}

function onDisk(copy: DiskCopy, make: () => Promise<Buffer>): Derived {
  async function* read(range: ByteRange): AsyncGenerator<Buffer> {
    const bytes = await make();
    if (hashOf(bytes).toString('hex') !== copy.sha256) {
      throw new BlobfarmError('version-gone', 'The cached variant was damaged while it was being read.');
    }
    yield slice(bytes, range);
  }
  return {
    size: copy.size,
    open: (range) => ({ tier: 'disk', bytes: resumable(copy.read(range), { read }, range) }),
  };
}

function hashOf(bytes: Buffer): Buffer {
  return createHash('sha256').update(bytes).digest();
}
