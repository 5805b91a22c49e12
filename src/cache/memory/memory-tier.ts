import type { FileGuid } from '../../blob/file-guid.js';
import { MB } from '../../blob/quantities.js';
import { forCopiesOfAnyAge, type Removal } from '../../maintenance/removal.js';
import type { Usage } from '../../metrics/report.js';
import { plainIdOf, type CopyId } from '../copy-id.js';
import { BLOCK_SIZE } from '../disk/blocks.js';
import { LruIndex, type IndexedCopy } from '../lru-index.js';
import { Popularity } from './popularity.js';

const LARGEST_ENTRY = 4 * MB;

type Sized = Pick<IndexedCopy, 'fileGuid' | 'size'>;

/** Small files, whole. */
export class MemoryTier {
  private readonly index: LruIndex<IndexedCopy & { readonly bytes: Buffer }>;
  private readonly entryLimit: number;
  private readonly popularity = new Popularity();

  constructor(limit: number) {
    this.index = new LruIndex(limit);
    this.entryLimit = limit === 0 ? -1 : Math.min(LARGEST_ENTRY, limit / 16);
  }

  takes(size: number): boolean {
    return size <= this.entryLimit;
  }

  /** Counts as a request for the file, whether or not it is here. */
  get({ fileGuid, name }: CopyId): Buffer | undefined {
    if (this.entryLimit >= 0) this.popularity.count(fileGuid);
    return this.index.get(name)?.bytes;
  }

  /** For the rest of an answer that has been counted already. */
  peek(name: string): Buffer | undefined {
    return this.index.get(name)?.bytes;
  }

  has(name: string): boolean {
    return this.index.has(name);
  }

  /**
   * Whether a copy is worth more than the one that would go first to make room. If it is worth less, that one has
   * earned another round. To take in every copy would keep the garbage collector busy, and let a crawler empty the tier.
   */
  wants(newcomer: Sized): boolean {
    const oldest = this.index.nextToGo(newcomer.size);
    if (!oldest) return true;
    const gain = this.worthOf(newcomer) - this.worthOf(oldest);
    if (gain < 0) this.index.get(oldest.name);
    return gain > 0;
  }

  add(id: CopyId, bytes: Buffer): void {
    if (!this.takes(bytes.length)) return;
    this.index.add({ ...plainIdOf(id), bytes, size: bytes.length, cachedAt: Date.now() });
    this.index.makeRoom(0);
  }

  remove(removals: readonly Removal[]): FileGuid[] {
    return this.index.remove(removals.map(forCopiesOfAnyAge));
  }

  fileGuids(): FileGuid[] {
    return this.index.fileGuids();
  }

  usage(): Usage {
    return this.index.usage();
  }

  /** The reads of the cache folder that each of its bytes saves. */
  private worthOf({ fileGuid, size }: Sized): number {
    return this.popularity.of(fileGuid) / Math.min(size + 1, BLOCK_SIZE);
  }
}
