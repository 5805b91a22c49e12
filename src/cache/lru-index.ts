import { LRUCache } from 'lru-cache';
import type { FileGuid } from '../blob/file-guid.js';
import { picks, type Removal } from '../maintenance/removal.js';
import type { Usage } from '../metrics/report.js';
import { isDerived, type CopyId } from './copy-id.js';

/** So that a caller who walks through picture sizes pushes out nothing but that file's own variants. */
export const MAX_DERIVED_PER_FILE = 32;
const MAX_DERIVED_SHARE_PER_FILE = 1 / 8;

/** Even an empty copy costs its bookkeeping. */
const LEAST_SIZE = 512;

export interface IndexedCopy extends CopyId {
  readonly size: number;
  /** Milliseconds since 1970. */
  readonly cachedAt: number;
}

/** Which copies a tier holds, in order of use, and which must go to keep it within its limit. */
export class LruIndex<Item extends IndexedCopy> {
  private readonly items: LRUCache<string, Item>;
  private readonly byFile = new Map<FileGuid, Item[]>();
  private evictions = 0;

  constructor(
    readonly limit: number,
    onRemoved: (item: Item) => void = () => undefined,
  ) {
    this.items = new LRUCache({
      // The limit is held by makeRoom, which can count bytes that are still on their way.
      maxSize: Number.MAX_SAFE_INTEGER,
      sizeCalculation: (item) => Math.max(item.size, LEAST_SIZE),
      dispose: (item) => {
        const others = this.copiesOf(item.fileGuid).filter((other) => other !== item);
        if (others.length > 0) this.byFile.set(item.fileGuid, others);
        else this.byFile.delete(item.fileGuid);
        onRemoved(item);
      },
    });
  }

  /** Counts as a use. */
  get(name: string): Item | undefined {
    return this.items.get(name);
  }

  has(name: string): boolean {
    return this.items.has(name);
  }

  add(item: Item): void {
    if (this.items.get(item.name)) return;
    if (isDerived(item)) this.makeRoomAmongDerived(item);
    this.items.set(item.name, item);
    this.byFile.set(item.fileGuid, [...this.copiesOf(item.fileGuid), item]);
  }

  /** The copy that would be dropped first to make room for `bytes` more. Undefined if they fit. */
  nextToGo(bytes: number): Item | undefined {
    if (this.fits(bytes)) return undefined;
    const [oldest] = this.items.rvalues();
    return oldest;
  }

  /** Drops the least recently used until `bytes` more would fit, or `most` have gone. True if they fit. */
  makeRoom(bytes: number, most = Infinity): boolean {
    for (let dropped = 0; dropped < most && !this.fits(bytes) && this.items.pop(); dropped++)
      this.evictions++;
    return this.fits(bytes);
  }

  delete(name: string): void {
    this.items.delete(name);
  }

  /** Gives the files that lost a copy. */
  remove(removals: readonly Removal[]): FileGuid[] {
    return removals.flatMap((removal) => {
      const picked = this.copiesOf(removal.fileGuid).filter((item) => picks(removal, item));
      for (const { name } of picked) this.items.delete(name);
      return picked.length > 0 ? removal.fileGuid : [];
    });
  }

  /** Least recently used first. */
  names(): string[] {
    return [...this.items.rkeys()];
  }

  fileGuids(): FileGuid[] {
    return [...this.byFile.keys()];
  }

  usage(): Usage {
    const { size: files, calculatedSize: bytes } = this.items;
    return { files, bytes, limit: this.limit, evictions: this.evictions };
  }

  fits(bytes: number): boolean {
    return this.items.calculatedSize + bytes <= this.limit;
  }

  /** The oldest go first. The newcomer stays whatever its size. */
  private makeRoomAmongDerived(newcomer: Item): void {
    let count = 1;
    let bytes = newcomer.size;
    for (const { name, size } of this.copiesOf(newcomer.fileGuid).filter(isDerived).reverse()) {
      bytes += size;
      if (++count <= MAX_DERIVED_PER_FILE && bytes <= this.limit * MAX_DERIVED_SHARE_PER_FILE) continue;
      this.items.delete(name);
      this.evictions++;
    }
  }

  private copiesOf(fileGuid: FileGuid): readonly Item[] {
    return this.byFile.get(fileGuid) ?? [];
  }
}
