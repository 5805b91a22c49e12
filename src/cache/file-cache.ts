import { hasCode } from '../blob/errors.js';
import type { Eventual } from '../blob/eventual.js';
import { wholeOf, type ByteRange, type FileVersion } from '../blob/model.js';
import { MB } from '../blob/quantities.js';
import type { Removal } from '../maintenance/removal.js';
import type { Meters } from '../metrics/meters.js';
import type { Store } from '../store/store.js';
import { RangeDemand } from './admission.js';
import { gather, resumable, slice, type Body } from './body.js';
import { expectedOf, type Original } from './copy-id.js';
import { DiskCopy } from './disk/disk-copy.js';
import type { Admission } from './disk/disk-index.js';
import { withDiskTimeout } from './disk/disk-timeout.js';
import { Fill, type FillOutcome, type Slot } from './fill.js';
import { SingleFlight } from './single-flight.js';
import { isSlot, type Tiers } from './tiers.js';

/** Fills outlive their clients, so without a limit a few requests could start any amount of work. */
const MAX_FILLS = 256;

/** Beyond this much on its way into memory, as after a cold start, small files are streamed like large ones. */
const MAX_LOADING_BYTES = 64 * MB;

/** How far ahead of a fill a range may start and still wait for it, where the chunks have no one size. */
const USUAL_CHUNK_SIZE = MB / 2;

/** Undefined when the folder has no part in it, and the database is read directly. */
type Source = DiskCopy | Fill | undefined;

/** The bytes of a content, from the nearest place that has them: memory, the cache folder, the database. */
export class FileCache {
  private readonly originals = new WeakMap<FileVersion, Original>();
  private readonly loading = new SingleFlight<Body & { bytes: Buffer }>();
  private readonly locating = new SingleFlight<Source>();
  private readonly fills = new Map<string, Fill>();
  private readonly demand = new RangeDemand();
  private readonly closing = new AbortController();
  private loadingBytes = 0;
  private claiming = 0;

  constructor(
    private readonly store: Pick<Store, 'read' | 'readInBulk'>,
    private readonly tiers: Tiers,
    private readonly meters: Meters,
  ) {}

  /** Most hits are answered without a promise. */
  open(file: FileVersion, range: ByteRange): Eventual<Body> {
    const original = this.originalOf(file);
    if (!file.content.checkable)
      return { tier: 'database', bytes: file.content.size > 0 ? original.read(range) : Buffer.alloc(0) };
    const bytes = this.tiers.fromMemory(original);
    if (bytes) return { tier: 'memory', bytes: slice(bytes, range) };
    const { size, chunkSize } = file.content;
    const { memory, snapshots, disk } = this.tiers;
    const isForKernel = snapshots.takes(size);
    const snapshot = isForKernel && snapshots.get(original, range);
    if (snapshot) return { tier: 'disk', snapshot, bytes: resumable(snapshot.read(range), original, range) };

    const fitsMemory = memory.takes(size) && this.loadingBytes < MAX_LOADING_BYTES;
    if (size === 0 || (fitsMemory && !isForKernel && memory.wants(original)))
      return this.openSmall(original, range);
    const warm = disk.readAtOnce(original.name, range);
    if (warm) return { tier: 'disk', bytes: warm };
    if (fitsMemory) return this.openUnwanted(original, range, isForKernel);
    return this.openLarge(original, range, chunkSize ?? USUAL_CHUNK_SIZE);
  }

  /** A whole content to derive something from. It takes no room in memory, and does not wait for its flush. */
  async openSource(file: FileVersion, mayFill: boolean): Promise<Body['bytes']> {
    const original = this.originalOf(file);
    const whole = wholeOf(original);
    const inBulk = (): AsyncIterable<Buffer> => this.metered(this.store.readInBulk(file));
    if (!file.content.checkable) return inBulk();
    const bytes = this.tiers.fromMemory(original);
    if (bytes) return bytes;
    const source =
      this.fills.get(original.name) ??
      (await withDiskTimeout(mayFill ? this.locate(original, 'evict') : this.tiers.disk.find(original)));
    if (!source) return inBulk();
    return resumable(
      source instanceof Fill ? source.read(whole, false) : source.read(whole),
      original,
      whole,
    );
  }

  /** Where a GET would be answered from. It reads nothing from the database. */
  tierOf(file: FileVersion): Eventual<Body['tier']> {
    const original = this.originalOf(file);
    const { memory, snapshots, disk } = this.tiers;
    if (memory.has(original.name)) return 'memory';
    if (snapshots.has(original.name)) return 'disk';
    return withDiskTimeout(disk.find(original)).then((copy) => (copy ? 'disk' : 'database'));
  }

  /** Resolves when the copies are gone, or the folder has taken too long over it. */
  drop(removal: Removal): Promise<void> {
    return this.tiers.remove(removal);
  }

  async close(): Promise<void> {
    this.closing.abort();
    await Promise.all([...this.fills.values()].map((fill) => fill.ended));
  }

  private async openSmall(original: Original, range: ByteRange, located?: Promise<Source>): Promise<Body> {
    const { tier, bytes } = await this.loading.run(original.name, async () => {
      this.loadingBytes += original.size;
      const loaded = await load(original, located ?? this.locateFor(original, range)).finally(
        () => (this.loadingBytes -= original.size),
      );
      this.tiers.promote(original, loaded.bytes);
      return loaded;
    });
    return { tier, bytes: slice(bytes, range) };
  }

  /**
   * Memory turns away only what the folder has, or is about to have for sendfile. Whatever else has cost a read of
   * the database is worth keeping.
   */
  private async openUnwanted(original: Original, range: ByteRange, isForKernel: boolean): Promise<Body> {
    const source = this.tiers.disk.atHand(original.name) ?? (await this.locateFor(original, range));
    return source instanceof DiskCopy || (source && isForKernel)
      ? bodyOf(source, original, range)
      : this.openSmall(original, range, Promise.resolve(source));
  }

  private async openLarge(original: Original, range: ByteRange, chunkSize: number): Promise<Body> {
    const isFar = (progress: number): boolean => range.start >= progress + chunkSize;
    let source: Source = this.fills.get(original.name) ?? this.tiers.disk.atHand(original.name);
    if (!source) {
      const admission = this.demand.admissionFor(original, range);
      source = await withDiskTimeout(
        isFar(0) ? this.tiers.disk.find(original) : this.locate(original, admission),
      );
    }
    // A range that no fill is about to reach reads just its own chunks.
    return bodyOf(source instanceof Fill && isFar(source.progress) ? undefined : source, original, range);
  }

  private locateFor(original: Original, range: ByteRange): Promise<Source> {
    return withDiskTimeout(this.locate(original, this.demand.admissionFor(original, range)));
  }

  /** The copy in the folder, or else the one fill that is making it. Undefined if the folder cannot take it. */
  private locate(original: Original, admission: Admission): Promise<Source> {
    return this.locating.run(original.name, async () => {
      const found = this.fills.get(original.name) ?? (await this.tiers.disk.find(original));
      if (found || this.fills.size + this.claiming >= MAX_FILLS) return found;
      this.claiming++;
      const claimed = await this.tiers.claim(original, original.size, admission);
      this.claiming--;
      return isSlot(claimed) ? this.startFill(original, claimed) : claimed;
    });
  }

  private startFill(original: Original, slot: Slot): Fill {
    const commit = async (): Promise<void> => {
      await slot.commit();
      await this.tiers.dropOutdated(original);
    };
    const fill = new Fill(original, { ...slot, commit }, this.closing.signal);
    this.fills.set(original.name, fill);
    void fill.ended.then((outcome: FillOutcome) => {
      this.fills.delete(original.name);
      if (outcome.kind === 'disk-failed') this.tiers.diskFailed(outcome.error);
      else this.meters.fills.inc({ outcome: outcome.kind });
      // Those who were given this fill a moment ago have yet to start reading.
      setImmediate(() => slot.draft.close());
    });
    return fill;
  }

  private originalOf(file: FileVersion): Original {
    let original = this.originals.get(file);
    if (!original) {
      const { size, sha256 } = file.content;
      const read: Original['read'] = (range) => this.metered(this.store.read(file, range));
      original = { ...expectedOf(file), size, sha256, read };
      this.originals.set(file, original);
    }
    return original;
  }

  private async *metered(fromDatabase: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    try {
      for await (const piece of fromDatabase) {
        this.meters.databaseBytes.inc(piece.length);
        yield piece;
      }
    } catch (error) {
      if (!hasCode(error, 'version-gone')) this.meters.databaseErrors.inc();
      throw error;
    }
  }
}

async function load(original: Original, located: Promise<Source>): Promise<Body & { bytes: Buffer }> {
  const source = await located;
  // A fill of nothing has no last byte to hold back until it is committed.
  if (source instanceof Fill && original.size === 0) await source.ended;
  const { tier, bytes } = bodyOf(source, original, wholeOf(original));
  return { tier, bytes: await gather(bytes, original.size) };
}

function bodyOf(source: Source, original: Original, range: ByteRange): Body {
  return {
    tier: source instanceof DiskCopy ? 'disk' : 'database',
    bytes: source ? resumable(source.read(range), original, range) : original.read(range),
  };
}
