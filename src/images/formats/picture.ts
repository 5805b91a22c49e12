import type { Sharp } from 'sharp';
import type { Size } from '../geometry.js';
import type { PaletteFile } from '../palette.js';

/** A source whose header has been read, for one variant. */
export interface Picture {
  /** Its own size, as it is shown. */
  readonly upright: Size;
  /** The size of the variant. */
  readonly size: Size;
  readonly frames: number;
  /** About how many bytes of memory it takes to read the pixels. */
  readonly decodingCost: number;
  readonly paletteFile?: PaletteFile | undefined;
  /** Decodes what libvips cannot. Gives a way to start any number of pipelines. */
  load(): Promise<() => Sharp>;
}
