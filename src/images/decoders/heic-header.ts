// Read here because a picture's cost must be known before its decoder is loaded. libvips could read it, but refuses
// a file with as many tiles as today's phones write.
import { KB } from '../../blob/quantities.js';
import type { Area, Size } from '../geometry.js';
import type { Source } from '../source.js';
import { bodyOf, boxesIn, readTopLevelBox, type Box } from './boxes.js';
import { viewOf } from './heic-view.js';
import type { Orientation } from './raster.js';

/** A phone's is 3 to 40 KB. */
const MAX_META_SIZE = 256 * KB;

/** In the list of colour primaries of ITU-T H.273. */
const DISPLAY_P3 = 12;

/** Depth maps and gain maps are auxiliary pictures too. */
const ALPHA = /^urn:mpeg:(hevc:2015:auxid:1|mpegB:cicp:systems:auxiliary:alpha)\0/;

export interface HeicHeader {
  /** The part of the stored picture that is shown. */
  readonly area: Area;
  readonly orientation: Orientation;
  readonly hasAlpha: boolean;
  /** The most pixels that are decoded at once: one tile of a grid, or else the whole picture. */
  readonly pixelsAtOnce: number;
  /** Bits for each sample. */
  readonly depth: number;
  readonly profile: Buffer | 'p3' | undefined;
}

export async function readHeicHeader(source: Source): Promise<HeicHeader> {
  // A version and flags take the first four bytes of most boxes.
  const meta = boxesIn((await readTopLevelBox(source, 'meta', MAX_META_SIZE)).subarray(4));
  const items = propertiesByItem(boxesIn(bodyOf('iprp', meta)));
  const pitm = bodyOf('pitm', meta);
  const primaryId = pitm.readUIntBE(4, pitm.readUInt8() === 0 ? 2 : 4);
  const primary = items.get(primaryId) ?? [];
  const tileId = firstTileOf(primaryId, meta);
  const coded = tileId === undefined ? primary : (items.get(tileId) ?? []);

  const stored = sizeIn(primary);
  const hasAlpha = [...new Set([...items.values()].flat())].some(
    ({ type, body }) => type === 'auxC' && ALPHA.test(body.toString('latin1', 4, 64)),
  );
  const atOnce = hasAlpha ? stored : sizeIn(coded);
  return {
    ...viewOf(stored, primary),
    hasAlpha,
    pixelsAtOnce: atOnce.width * atOnce.height,
    depth: 8 + ((coded.find(({ type }) => type === 'hvcC')?.body[17] ?? 0) & 7),
    profile: profileIn(primary) ?? profileIn(coded),
  };
}

function propertiesByItem(iprp: readonly Box[]): Map<number, Box[]> {
  const properties = boxesIn(bodyOf('ipco', iprp));
  const ipma = bodyOf('ipma', iprp);
  const idSize = ipma.readUInt8() === 0 ? 2 : 4;
  const indexSize = ipma.readUInt8(3) & 1 ? 2 : 1;
  let at = 4;
  const next = (size: number): number => ipma.readUIntBE((at += size) - size, size);
  // An index counts from 1, and its highest bit is a flag.
  const nextProperty = (): Box | undefined => properties[(next(indexSize) % 2 ** (8 * indexSize - 1)) - 1];

  const items = new Map<number, Box[]>();
  for (let left = next(4); left > 0; left--)
    items.set(
      next(idSize),
      Array.from({ length: next(1) }, nextProperty).filter((box) => box !== undefined),
    );
  return items;
}

/** Undefined unless the item is made of others. */
function firstTileOf(item: number, meta: readonly Box[]): number | undefined {
  const iref = meta.find(({ type }) => type === 'iref')?.body;
  if (!iref) return undefined;
  const idSize = iref.readUInt8() === 0 ? 2 : 4;
  return boxesIn(iref.subarray(4))
    .find(({ type, body }) => type === 'dimg' && body.readUIntBE(0, idSize) === item)
    ?.body.readUIntBE(idSize + 2, idSize);
}

function sizeIn(properties: readonly Box[]): Size {
  const ispe = bodyOf('ispe', properties);
  const size = { width: ispe.readUInt32BE(4), height: ispe.readUInt32BE(8) };
  if (size.width === 0 || size.height === 0) throw new Error('The picture has no pixels.');
  return size;
}

function profileIn(properties: readonly Box[]): HeicHeader['profile'] {
  const colours = (...kinds: string[]): Buffer | undefined =>
    properties
      .find(({ type, body }) => type === 'colr' && kinds.includes(body.toString('latin1', 0, 4)))
      ?.body.subarray(4);
  const icc = colours('prof', 'rICC');
  if (icc) return icc;
  return colours('nclx')?.readUInt16BE() === DISPLAY_P3 ? 'p3' : undefined;
}
