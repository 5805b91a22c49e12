// Pictures made in code, and ways to look at them.
import { randomBytes } from 'node:crypto';
import sharp from 'sharp';
import { expect } from 'vitest';

export const RED = [255, 0, 0];
export const GREEN = [0, 255, 0];
export const BLUE = [0, 0, 255];
export const WHITE = [255, 255, 255];

/** One colour, as `[r, g, b]` or `[r, g, b, opacity from 0 to 1]`. */
export function plain(width, height, [r, g, b, alpha] = RED) {
  const channels = alpha === undefined ? 3 : 4;
  return sharp({ create: { width, height, channels, background: { r, g, b, alpha } } });
}

/** Red, green, blue and white quarters, in reading order. */
export function quarters(width, height) {
  const pixels = Buffer.from([...RED, ...GREEN, ...BLUE, ...WHITE]);
  const raw = { width: 2, height: 2, channels: 3 };
  return sharp(pixels, { raw }).resize(width, height, { fit: 'fill', kernel: 'nearest' });
}

/** Nothing compresses it: as PNG it takes three bytes a pixel. */
export function noise(width, height) {
  return sharp(randomBytes(width * height * 3), { raw: { width, height, channels: 3 } });
}

/** A red, a green and a blue frame. */
export async function animation(width, height, format, options) {
  const colours = [RED, GREEN, BLUE];
  const frames = await Promise.all(colours.map((colour) => plain(width, height, colour).png().toBuffer()));
  const joined = sharp(frames, { join: { animated: true } });
  return joined.toFormat(format, options).toBuffer();
}

/** Such as `jpeg 320x200`. */
export async function shapeOf(bytes) {
  const { format, width, height } = await sharp(bytes).metadata();
  return `${format === 'heif' ? 'avif' : format} ${width}x${height}`;
}

/** The stored values `[r, g, b, a]` at a share of the width and height, whatever profile the picture names. */
export async function pixelOf(bytes, across = 0.5, down = 0.5, page = 0) {
  const picture = sharp(bytes, { page, ignoreIcc: true }).toColourspace('srgb').ensureAlpha();
  const { data, info } = await picture.raw().toBuffer({ resolveWithObject: true });
  const start = 4 * (Math.floor(down * info.height) * info.width + Math.floor(across * info.width));
  return [...data.subarray(start, start + 4)];
}

export function expectColour(pixel, colour, tolerance = 12) {
  const distance = Math.max(...colour.map((value, channel) => Math.abs(value - pixel[channel])));
  expect(distance, `${pixel} should be near ${colour}`).toBeLessThanOrEqual(tolerance);
}
