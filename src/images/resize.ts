import sharp from 'sharp';
import { BlobfarmError } from '../blob/errors.js';
import type { Variant } from './variant.js';

/** Makes one variant from a picture in memory or in a file. */
export async function resize(source: Buffer | string, variant: Variant, maxPixels: number): Promise<Buffer> {
  const { width, height, fit, format, quality } = variant;
  const animated = format === 'gif' || format === 'webp';
  try {
    const picture = sharp(source, { animated, autoOrient: true, limitInputPixels: maxPixels });
    picture.resize({ width, height, fit, withoutEnlargement: true, background: '#ffffff00' });
    if (format === 'jpeg') picture.flatten({ background: '#ffffff' });
    return await picture.toFormat(format, { quality }).toBuffer();
  } catch (cause) {
    throw new BlobfarmError('unsupported-type', 'The file is not a picture that can be read.', { cause });
  }
}
