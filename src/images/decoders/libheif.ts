// libheif and libde265 as WebAssembly. The package is optional, because it is under the LGPL and HEVC is patented.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { MB } from '../../blob/quantities.js';
import type { HeicHeader } from './heic-header.js';

/** Not its `wasm-bundle`, whose base64 takes more memory, nor its `wasm`, which looks in the working folder. */
const MODULE = 'libheif-js/libheif-wasm/libheif';

/** The compiled module and its first heap. Measured, like the bytes for each pixel below. */
const MODULE_COST = 40 * MB;

/** libheif's C functions. Pointers are numbers, and one that returns a `heif_error` writes it to its first argument. */
export interface Libheif {
  /** These two are replaced when the heap grows. */
  readonly HEAPU8: Uint8Array;
  readonly HEAPU32: Uint32Array;
  _malloc(size: number): number;
  _heif_context_alloc(): number;
  _heif_context_read_from_memory_without_copy(
    error: number,
    context: number,
    bytes: number,
    size: number,
    options: 0,
  ): void;
  _heif_context_get_primary_image_handle(error: number, context: number, handleOut: number): void;
  _heif_decoding_options_alloc(): number;
  _heif_image_handle_is_premultiplied_alpha(handle: number): number;
  _heif_image_handle_get_image_tiling(error: number, handle: number, transformed: 0, tilingOut: number): void;
  _heif_decode_image(error: number, ...decoding: Decoding): void;
  _heif_image_handle_decode_image_tile(
    error: number,
    ...tile: [...Decoding, column: number, row: number]
  ): void;
  _heif_image_get_width(image: number, channel: number): number;
  _heif_image_get_height(image: number, channel: number): number;
  _heif_image_get_plane_readonly(image: number, channel: number, strideOut: number): number;
  _heif_image_release(image: number): void;
}

type Decoding = [handle: number, imageOut: number, colourspace: number, chroma: number, options: number];

const require = createRequire(import.meta.url);
let isInstalled: boolean | undefined;

export function hasLibheif(): boolean {
  try {
    return (isInstalled ??= Boolean(require.resolve(MODULE)));
  } catch {
    return (isInstalled = false);
  }
}

export function loadLibheif(): Libheif {
  const start = require(MODULE) as (options: { wasmBinary: Buffer }) => Libheif;
  return start({ wasmBinary: readFileSync(require.resolve(`${MODULE}.wasm`)) });
}

/** The module's heap has a copy of the file. */
export function costOfLibheif({ pixelsAtOnce, depth, hasAlpha }: HeicHeader, fileSize: number): number {
  return MODULE_COST + fileSize + pixelsAtOnce * (hasAlpha ? 9 : 6) * Math.ceil(depth / 8);
}
