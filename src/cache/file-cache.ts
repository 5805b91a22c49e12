import { hasCode } from '../blob/errors.js';
import { wholeOf, type ByteRange, type FileRow } from '../blob/file-row.js';
import { MB } from '../blob/quantities.js';
import type { Store } from '../store/store.js';
import { gather, resumable, slice, type Body } from './body.js';
import { copyIdOf, type Content } from './content.js';
import { DiskCopy } from './disk-copy.js';
import { Fill, type FillOutcome, type Slot } from './fill.js';
import type { Meters } from './meters.js';
import { patiently } from './patiently.js';
import { SingleFlight } from './single-flight.js';
import { isSlot, type Tiers } from './tiers.js';

/** Fills outlive their clients, so without a limit a few requests could start any amount of work. */
const MAX_FILLS = 256;

/** Beyond this much on its way into memory, as after a cold start, small files are streamed like large ones. */
const MAX_LOADING_BYTES = 64 * MB;

/** Undefined when the folder has no part in it, and the database is read directly. */
type Source = DiskCopy | Fill | undefined;

/** The bytes of a version, from the nearest place that has them: memory, the cache folder, the database. */
export class FileCache {
  private readonly contents = new WeakMap<FileRow, Content>();
  private readonly loading = new SingleFlight<Body & { bytes: Buffer }>();
  private readonly locating = new SingleFlight<Source>();
  private readonly fills = new Map<string, Fill>();
  private readonly closing = new AbortController();
  private loadingBytes = 0;
  private claiming = 0;

  constructor(
    private readonly store: Pick<Store, 'read' | 'readInBulk'>,
    private readonly tiers: Tiers,
    private readonly meters: Meters,
  ) {}

  /** Most hits are answered without a promise. */
  open(file: FileRow, range: ByteRange): Body | Promise<Body> {
    const content = this.contentOf(file);
    if (!file.checkable)
      return { tier: 'database', bytes: file.size > 0 ? content.read(range) : Buffer.alloc(0) };
    const bytes = this.tiers.fromMemory(content);
    if (bytes) return { tier: 'memory', bytes: slice(bytes, range) };
    const isForMemory = this.tiers.memory.takes(file.size) && this.loadingBytes < MAX_LOADING_BYTES;
    if (file.size === 0 || (isForMemory && this.tiers.memory.wants(content)))
      return this.openSmall(content, range);
    const warm = this.tiers.disk.readAtOnce(content.name, range);
    if (warm) return { tier: 'disk', bytes: warm };
    return isForMemory ? this.openUnwanted(content, range) : this.openLarge(content, range, file.chunkSize);
  }

  /** A whole version to derive something from. It takes no room in memory, and does not wait for its flush. */
  async openSource(file: FileRow, mayFill: boolean): Promise<Body['bytes']> {
    const content = this.contentOf(file);
    const whole = wholeOf(file);
    const inBulk = (): AsyncIterable<Buffer> => this.metered(this.store.readInBulk(file));
    if (!file.checkable) return inBulk();
    const bytes = this.tiers.fromMemory(content);
    if (bytes) return bytes;
    const source =
      this.fills.get(content.name) ??
      (await patiently(mayFill ? this.locate(content) : this.tiers.disk.find(content)));
    if (!source) return inBulk();
    return resumable(source instanceof Fill ? source.read(whole, false) : source.read(whole), content, whole);
  }

  /** Where a GET would be answered from. It reads nothing from the database. */
  async tierOf(file: FileRow): Promise<Body['tier']> {
    const content = this.contentOf(file);
    if (this.tiers.memory.has(content.name)) return 'memory';
    return (await patiently(this.tiers.disk.find(content))) ? 'disk' : 'database';
  }

  async close(): Promise<void> {
    this.closing.abort();
    await Promise.all([...this.fills.values()].map((fill) => fill.ended));
  }

  private async openSmall(content: Content, range: ByteRange, located?: Promise<Source>): Promise<Body> {
    const { tier, bytes } = await this.loading.run(content.name, async () => {
      this.loadingBytes += content.size;
      const loaded = await load(content, located ?? patiently(this.locate(content))).finally(
        () => (this.loadingBytes -= content.size),
      );
      this.tiers.promote(content, loaded.bytes);
      return loaded;
    });
    return { tier, bytes: slice(bytes, range) };
  }

  /** Memory turns away only what the folder has. Whatever has cost a read of the database is worth keeping. */
  private async openUnwanted(content: Content, range: ByteRange): Promise<Body> {
    const located = patiently(this.locate(content));
    const source = await located;
    return source instanceof DiskCopy
      ? bodyOf(source, content, range)
      : this.openSmall(content, range, located);
  }

  private async openLarge(content: Content, range: ByteRange, chunkSize: number): Promise<Body> {
    const isFar = (progress: number): boolean => range.start >= progress + chunkSize;
    const source =
      this.fills.get(content.name) ??
      this.tiers.disk.atHand(content.name) ??
      (await patiently(isFar(0) ? this.tiers.disk.find(content) : this.locate(content)));
    // A range that no fill is about to reach reads just its own chunks.
    return bodyOf(source instanceof Fill && isFar(source.progress) ? undefined : source, content, range);
  }

  /** The copy in the folder, or else the one fill that is making it. Undefined if the folder cannot take it. */
  private locate(content: Content): Promise<Source> {
    return this.locating.run(content.name, async () => {
      const found = this.fills.get(content.name) ?? (await this.tiers.disk.find(content));
      if (found || this.fills.size + this.claiming >= MAX_FILLS) return found;
      this.claiming++;
      const claimed = await this.tiers.claim(content, content.size);
      this.claiming--;
      return isSlot(claimed) ? this.startFill(content, claimed) : claimed;
    });
  }

  private startFill(content: Content, slot: Slot): Fill {
    const commit = async (): Promise<void> => {
      await slot.commit();
      await this.tiers.dropOtherVersions(content);
    };
    const fill = new Fill(content, { ...slot, commit }, this.closing.signal);
    this.fills.set(content.name, fill);
    void fill.ended.then((outcome: FillOutcome) => {
      this.fills.delete(content.name);
      if (outcome.kind === 'disk-failed') this.tiers.diskFailed(outcome.error);
      else this.meters.fills.inc({ outcome: outcome.kind });
      // Those who were given this fill a moment ago have yet to start reading.
      setImmediate(() => slot.draft.close());
    });
    return fill;
  }

  private contentOf(file: FileRow): Content {
    let content = this.contents.get(file);
    if (!content) {
      const { size, sha256, lastModifiedDate: stamp } = file;
      const read: Content['read'] = (range) => this.metered(this.store.read(file, range));
      content = { ...copyIdOf(file), size, sha256, stamp, read };
      this.contents.set(file, content);
    }
    return content;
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

async function load(content: Content, located: Promise<Source>): Promise<Body & { bytes: Buffer }> {
  const source = await located;
  // A fill of nothing has no last byte to hold back until it is committed.
  if (source instanceof Fill && content.size === 0) await source.ended;
  const { tier, bytes } = bodyOf(source, content, wholeOf(content));
  return { tier, bytes: await gather(bytes, content.size) };
}

function bodyOf(source: Source, content: Content, range: ByteRange): Body {
  return {
    tier: source instanceof DiskCopy ? 'disk' : 'database',
    bytes: source ? resumable(source.read(range), content, range) : content.read(range),
  };
}
