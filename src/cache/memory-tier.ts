import type { FileGuid } from '../blob/file-guid.js';
import { MB } from '../blob/quantities.js';
import type { CopyId } from './content.js';
import { Popularity } from './popularity.js';
import { BLOCK_SIZE } from './shared-file.js';
import { Shelf, type Removal, type Shelved, type Usage } from './shelf.js';

const LARGEST_ENTRY = 4 * MB;

type Sized = Pick<Shelved, 'fileGuid' | 'size'>;

/** Small files, whole. */
export class MemoryTier {
  private readonly shelf: Shelf<Shelved & { readonly bytes: Buffer }>;
  private readonly entryLimit: number;
  private readonly popularity = new Popularity();

  constructor(limit: number) {
    this.shelf = new Shelf(limit);
    this.entryLimit = limit === 0 ? -1 : Math.min(LARGEST_ENTRY, limit / 16);
  }

  takes(size: number): boolean {
    return size <= this.entryLimit;
  }

  /** Counts as a request for the file, whether or not it is here. */
  get({ fileGuid, name }: CopyId): Buffer | undefined {
    if (this.entryLimit >= 0) this.popularity.count(fileGuid);
    return this.shelf.get(name)?.bytes;
  }

  has(name: string): boolean {
    return this.shelf.has(name);
  }

  /**
   * Whether a copy is worth more than the one that would go first to make room. If it is worth less, that one has
   * earned another round. To take in every copy would keep the garbage collector busy, and let a crawler empty the tier.
   */
  wants(newcomer: Sized): boolean {
    const oldest = this.shelf.nextToGo(newcomer.size);
    if (!oldest) return true;
    const gain = this.worthOf(newcomer) - this.worthOf(oldest);
    if (gain < 0) this.shelf.get(oldest.name);
    return gain > 0;
  }

  add({ fileGuid, version, name }: CopyId, bytes: Buffer): void {
    if (!this.takes(bytes.length)) return;
    // The bytes may have come from a file of any age, so every clearing counts them as older than itself.
    this.shelf.add({ fileGuid, version, name, bytes, size: bytes.length, cachedAt: 0 });
    this.shelf.makeRoom(0);
  }

  remove(removals: readonly Removal[]): void {
    for (const removal of removals) this.shelf.remove(removal);
  }

  fileGuids(): FileGuid[] {
    return this.shelf.fileGuids();
  }

  usage(): Usage {
    return this.shelf.usage();
  }

  /** The reads of the cache folder that each of its bytes saves. */
  private worthOf({ fileGuid, size }: Sized): number {
    return this.popularity.of(fileGuid) / Math.min(size + 1, BLOCK_SIZE);
  }
}
