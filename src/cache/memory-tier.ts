import type { FileGuid } from '../blob/file-guid.js';
import { MB } from '../blob/quantities.js';
import type { CopyId } from './content.js';
import { Shelf, type Removal, type Shelved, type Usage } from './shelf.js';

const LARGEST_ENTRY = 4 * MB;

/** Small files, whole. */
export class MemoryTier {
  private readonly shelf: Shelf<Shelved & { readonly bytes: Buffer }>;
  private readonly entryLimit: number;

  constructor(limit: number) {
    this.shelf = new Shelf(limit);
    this.entryLimit = limit === 0 ? -1 : Math.min(LARGEST_ENTRY, limit / 16);
  }

  takes(size: number): boolean {
    return size <= this.entryLimit;
  }

  get(name: string): Buffer | undefined {
    return this.shelf.get(name)?.bytes;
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
}
