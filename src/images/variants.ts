import { wholeOf, type FileRow } from '../blob/file-row.js';
import { gather } from '../cache/body.js';
import type { Derived, DerivedCache } from '../cache/derived-cache.js';
import type { FileCache } from '../cache/file-cache.js';
import type { Meters } from '../cache/meters.js';
import type { Variant } from './variant.js';

export interface VariantParts {
  readonly files: FileCache;
  readonly derived: DerivedCache;
  readonly meters: Meters;
  readonly maxImagePixels: number;
  readonly maxImageSide: number;
}

/** Pictures in other sizes and formats, cached like the files they come from. */
export class Variants {
  constructor(private readonly parts: VariantParts) {}

  get(file: FileRow, variant: Variant): Derived | Promise<Derived> {
    return this.parts.derived.get(file, variant.key, () => this.make(file, variant));
  }

  private async make(file: FileRow, variant: Variant): Promise<Buffer> {
    // Loaded on first use, so that a node that resizes nothing does not pay for libvips.
    const { resize } = await import('./resize.js');
    const { bytes } = await this.parts.files.open(file, wholeOf(file));
    const made = await resize(await gather(bytes, file.size), variant, this.parts.maxImagePixels);
    this.parts.meters.variants.inc();
    return made;
  }
}
