import { LRUCache } from 'lru-cache';
import { wholeOf, type FileRow } from '../blob/file-row.js';
import { MB } from '../blob/quantities.js';
import { gather, type Body } from '../cache/body.js';
import { copyIdOf } from '../cache/content.js';
import type { Derived, DerivedCache } from '../cache/derived-cache.js';
import type { FileCache } from '../cache/file-cache.js';
import type { Meters } from '../cache/meters.js';
import { SingleFlight } from '../cache/single-flight.js';
import type { Store } from '../store/store.js';
import { Turns } from './turns.js';
import type { Variant } from './variant.js';

export interface VariantParts {
  readonly store: Pick<Store, 'read'>;
  readonly files: FileCache;
  readonly derived: DerivedCache;
  readonly meters: Meters;
  readonly maxImagePixels: number;
  readonly maxImageSide: number;
}

/** Pictures in other sizes and formats, cached like the files they come from. */
export class Variants {
  private readonly turns = new Turns(2, 500);
  private readonly previewing = new SingleFlight<Buffer>();
  private readonly previews = new LRUCache<string, Buffer>({
    maxSize: 4 * MB,
    sizeCalculation: (bytes) => bytes.length,
  });

  constructor(private readonly parts: VariantParts) {}

  get(file: FileRow, variant: Variant): Derived | Promise<Derived> {
    const read = async (): Promise<Body['bytes']> => (await this.parts.files.open(file, wholeOf(file))).bytes;
    return this.parts.derived.get(file, variant.key, () => this.make(file, variant, read));
  }

  /** For the console, whose browsing must not push out what visitors use: it goes past both tiers. */
  async preview(file: FileRow, variant: Variant): Promise<Buffer> {
    const { name } = copyIdOf(file, variant.key);
    return (
      this.previews.get(name) ??
      this.previewing.run(name, async () => {
        const made = await this.make(file, variant, () =>
          Promise.resolve(this.parts.store.read(file, wholeOf(file))),
        );
        if (file.checkable) this.previews.set(name, made);
        return made;
      })
    );
  }

  private make(file: FileRow, variant: Variant, read: () => Promise<Body['bytes']>): Promise<Buffer> {
    return this.turns.run(async () => {
      // Loaded on first use, so that a node that resizes nothing does not pay for libvips.
      const { resize } = await import('./resize.js');
      const made = await resize(await gather(await read(), file.size), variant, this.parts.maxImagePixels);
      this.parts.meters.variants.inc();
      return made;
    });
  }
}
