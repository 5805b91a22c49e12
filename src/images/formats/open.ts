import type { Source } from '../source.js';
import type { Variant } from '../variant.js';
import { openBmp, openHeic, openIco } from './decoded.js';
import { openNative } from './native.js';
import type { Picture } from './picture.js';
import { openSvg } from './svg.js';

/** Reads a header and no pixels. */
export function openPicture(source: Source, variant: Variant): Promise<Picture> {
  switch (source.format) {
    case 'svg':
      return openSvg(source, variant);
    case 'heic':
      return openHeic(source, variant);
    case 'bmp':
      return openBmp(source, variant);
    case 'ico':
      return openIco(source, variant);
    default:
      return openNative(source, variant);
  }
}
