// An ICO file, like a cursor, lists one picture in several sizes. Each is a PNG or a bitmap.
import { areaOf, sizeOfVariant, type Size } from '../geometry.js';
import type { Variant } from '../variant.js';
import { parseIconBitmap } from './bitmap.js';

const LIST_START = 6;
const ENTRY_SIZE = 16;

export interface Icon extends Size {
  readonly bytes: Buffer;
  readonly isPng: boolean;
  readonly depth: number;
}

/** The icons that can be read. Sizes and depths are their own, because the list's are often wrong or zero. */
export function parseIco(file: Buffer): Icon[] {
  return Array.from({ length: file.readUInt8(4) }, (_, index) => {
    try {
      const entry = LIST_START + index * ENTRY_SIZE;
      const start = file.readUInt32LE(entry + 12);
      return [parseIcon(file.subarray(start, start + file.readUInt32LE(entry + 8)))];
    } catch {
      return [];
    }
  }).flat();
}

function parseIcon(bytes: Buffer): Icon {
  if (bytes.toString('latin1', 0, 6) === '\x89PNG\r\n')
    return { bytes, isPng: true, width: bytes.readUInt32BE(16), height: bytes.readUInt32BE(20), depth: 32 };
  const { width, height, depth } = parseIconBitmap(bytes);
  return { bytes, isPng: false, width, height, depth };
}

/** Of those that are large enough, the one with the most colours, and then the smallest: it was drawn for that size. */
export function iconFor(icons: readonly Icon[], asked: Pick<Variant, 'width' | 'height' | 'fit'>): Icon {
  const gives = (icon: Icon): number => areaOf(sizeOfVariant(icon, asked));
  const [best] = icons.toSorted((a, b) => gives(b) - gives(a) || b.depth - a.depth || areaOf(a) - areaOf(b));
  if (!best) throw new Error('The file holds no icon that can be read.');
  return best;
}
