// The simplest file that carries pixels to libvips together with a colour profile (TIFF 6.0 §2).
import type { Size } from '../geometry.js';

export interface PixelFormat extends Size {
  readonly hasAlpha: boolean;
  readonly profile: Uint8Array | undefined;
}

const [SHORT, LONG, BYTES] = [3, 4, 7];
const DIRECTORY_START = 8;
const ENTRY_SIZE = 12;
const PROFILE_START = 256;

export function channelsOf({ hasAlpha }: PixelFormat): number {
  return hasAlpha ? 4 : 3;
}

/** A black picture, and the part of it that is rows of 8-bit RGB or RGBA. */
export function blankTiff(format: PixelFormat): { file: ArrayBuffer; pixels: Uint8Array } {
  const { width, height, hasAlpha, profile = new Uint8Array() } = format;
  const start = PROFILE_START + profile.length;
  const size = width * height * channelsOf(format);
  const entries: [tag: number, type: number, value: number, count?: number][] = [
    [256, LONG, width],
    [257, LONG, height],
    [258, SHORT, 8], // Bits for each sample
    [262, SHORT, 2], // RGB
    [273, LONG, start],
    [277, SHORT, channelsOf(format)],
    [279, LONG, size],
  ];
  if (hasAlpha) entries.push([338, SHORT, 2]); // The fourth sample is alpha, not premultiplied
  if (profile.length > 0) entries.push([34675, BYTES, PROFILE_START, profile.length]);

  const file = new ArrayBuffer(start + size);
  const bytes = Buffer.from(file);
  bytes.write('II*\0');
  bytes.writeUInt32LE(DIRECTORY_START, 4);
  bytes.writeUInt16LE(entries.length, DIRECTORY_START);
  for (const [index, [tag, type, value, count = 1]] of entries.entries()) {
    const at = DIRECTORY_START + 2 + index * ENTRY_SIZE;
    bytes.writeUInt16LE(tag, at);
    bytes.writeUInt16LE(type, at + 2);
    bytes.writeUInt32LE(count, at + 4);
    bytes.writeUInt32LE(value, at + 8);
  }
  bytes.set(profile, PROFILE_START);
  return { file, pixels: bytes.subarray(start) };
}
