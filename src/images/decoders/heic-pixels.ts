import type { Area } from '../geometry.js';
import { loadLibheif } from './libheif.js';
import type { Raster } from './raster.js';

/** From libheif's enums. */
const [COLOURSPACE_RGB, CHROMA_RGB, CHROMA_RGBA, CHANNEL_INTERLEAVED] = [1, 10, 11, 10];

/** Room for a `heif_error`, or a `heif_image_tiling`. */
const STRUCT_SIZE = 128;

/** Decodes a grid tile by tile, so that a photo is never in memory at its full size. The thread's end frees the rest. */
export function drawHeic(area: Area, bytes: Buffer, raster: Raster): void {
  const hasAlpha = raster.channels === 4;
  const heif = loadLibheif();
  const [error, out] = [heif._malloc(STRUCT_SIZE), heif._malloc(STRUCT_SIZE)];
  const field = (struct: number, index: number): number => heif.HEAPU32[struct / 4 + index] ?? 0;
  const check = (): void => {
    if (field(error, 0) !== 0) throw new Error(`libheif fails with ${field(error, 0)}.${field(error, 1)}.`);
  };

  const file = heif._malloc(bytes.length);
  heif.HEAPU8.set(bytes, file);
  const context = heif._heif_context_alloc();
  heif._heif_context_read_from_memory_without_copy(error, context, file, bytes.length, 0);
  check();
  heif._heif_context_get_primary_image_handle(error, context, out);
  check();
  const handle = field(out, 0);
  const isPremultiplied = hasAlpha && heif._heif_image_handle_is_premultiplied_alpha(handle) !== 0;

  const options = heif._heif_decoding_options_alloc();
  // ignore_transformations. The header has them, and libheif misplaces the tiles of a picture that it turns.
  heif.HEAPU8[options + 1] = 1;
  const decoding = [handle, out, COLOURSPACE_RGB, hasAlpha ? CHROMA_RGBA : CHROMA_RGB, options] as const;

  function drawDecoded(left: number, top: number): void {
    check();
    const image = field(out, 0);
    const length = heif._heif_image_get_width(image, CHANNEL_INTERLEAVED) * raster.channels;
    const height = heif._heif_image_get_height(image, CHANNEL_INTERLEAVED);
    const plane = heif._heif_image_get_plane_readonly(image, CHANNEL_INTERLEAVED, out);
    for (let y = 0, start = plane; y < height; y++, start += field(out, 0)) {
      const row = heif.HEAPU8.subarray(start, start + length);
      raster.put(left - area.left, top + y - area.top, isPremultiplied ? unpremultiplied(row) : row);
    }
    heif._heif_image_release(image);
  }

  heif._heif_image_handle_get_image_tiling(error, handle, 0, out);
  check();
  const [columns, rows, width, height] = [field(out, 1), field(out, 2), field(out, 3), field(out, 4)];
  // The alpha channel is a picture of its own, which need not have the same tiles.
  if (hasAlpha || columns * rows <= 1) {
    heif._heif_decode_image(error, ...decoding);
    drawDecoded(0, 0);
    return;
  }
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++) {
      heif._heif_image_handle_decode_image_tile(error, ...decoding, column, row);
      drawDecoded(column * width, row * height);
    }
  }
}

function unpremultiplied(row: Uint8Array): Uint8Array {
  return row.map((sample, at) =>
    at % 4 === 3 ? sample : Math.min(Math.round((sample * 255) / (row[at | 3] || 255)), 255),
  );
}
