// The formats that libvips cannot read. A thread decodes them into a plain TIFF, which it can.
import sharp from 'sharp';
import { BlobfarmError } from '../../blob/errors.js';
import { MB } from '../../blob/quantities.js';
import { costOfStrips } from '../cost.js';
import { BMP_HEAD_SIZE, parseBmp, parseIconBitmap, type Bitmap } from '../decoders/bitmap.js';
import { costOfThread, decodeInThread, type Decoding } from '../decoders/decode.js';
import { readHeicHeader } from '../decoders/heic-header.js';
import { iconFor, parseIco } from '../decoders/ico.js';
import { costOfLibheif, hasLibheif } from '../decoders/libheif.js';
import { costOfRaster, shrinkFor, shrunkBy, uprightOf } from '../decoders/raster.js';
import { sizeOfVariant } from '../geometry.js';
import { sizeOf, sliceOf, type Source } from '../source.js';
import type { Variant } from '../variant.js';
import { openNative } from './native.js';
import type { Picture } from './picture.js';

const MAX_PROFILE_SIZE = 1 * MB;

/** Bytes for each pixel of the one row of a bitmap that is being read. */
const ROW_COST = 8;

export async function openHeic(source: Source, variant: Variant): Promise<Picture> {
  const header = await readHeicHeader(source);
  if (!hasLibheif()) {
    throw new BlobfarmError(
      'unsupported-type',
      'This node has no HEIC decoder. Add the optional package with "npm install libheif-js".',
    );
  }
  const { area, orientation, hasAlpha } = header;
  const profile = header.profile === 'p3' ? await displayP3() : header.profile;
  const layout = { width: area.width, height: area.height, orientation, hasAlpha, profile };
  return decoded(source, variant, { layout, heicArea: area }, costOfLibheif(header, await sizeOf(source)));
}

export async function openBmp(source: Source, variant: Variant): Promise<Picture> {
  const bitmap = parseBmp(await sliceOf(source, 0, BMP_HEAD_SIZE), await sizeOf(source));
  const { start = 0, size = 0 } = bitmap.profile ?? {};
  const profile = size > 0 && size <= MAX_PROFILE_SIZE ? await sliceOf(source, start, size) : undefined;
  return openBitmap(source, variant, bitmap, profile);
}

export async function openIco(source: Source, variant: Variant): Promise<Picture> {
  const { bytes: input, isPng } = iconFor(parseIco(source.input as Buffer), variant);
  if (isPng) return openNative({ format: 'png', input }, variant);
  return openBitmap({ ...source, input }, variant, parseIconBitmap(input), undefined);
}

function openBitmap(
  source: Source,
  variant: Variant,
  bitmap: Bitmap,
  profile: Buffer | undefined,
): Promise<Picture> {
  const { width, height, hasAlpha } = bitmap;
  const layout = { width, height, hasAlpha, profile };
  return decoded(source, variant, { layout, bitmap }, width * ROW_COST);
}

async function decoded(
  source: Source,
  variant: Variant,
  decoding: Decoding,
  decoderCost: number,
): Promise<Picture> {
  const { layout } = decoding;
  const upright = uprightOf(layout, layout.orientation);
  const size = sizeOfVariant(upright, variant);
  const shrink = shrinkFor(layout, Math.min(upright.width / size.width, upright.height / size.height));
  return {
    upright,
    size,
    frames: 1,
    decodingCost:
      costOfThread(await sizeOf(source)) +
      decoderCost +
      costOfRaster(layout, shrink) +
      costOfStrips(shrunkBy(upright, shrink), 4),
    async load() {
      const tiff = await decodeInThread(source, decoding, shrink);
      return () => sharp(tiff, { limitInputPixels: false });
    },
  };
}

/** sharp has this profile, but gives it out only inside a picture. */
async function displayP3(): Promise<Buffer | undefined> {
  const dot = sharp({ create: { width: 1, height: 1, channels: 3, background: 'black' } });
  return (await sharp(await dot.withIccProfile('p3').png().toBuffer()).metadata()).icc;
}
