// What a file's content type says about its picture. The first bytes decide how it is read; see source-format.ts.
import { mediaTypeOf } from '../blob/content-type.js';
import type { SourceFormat } from './source-format.js';

const TYPES: Record<SourceFormat, RegExp> = {
  jpeg: /^image\/p?jpe?g$/,
  png: /^image\/(x-|a)?png$/,
  gif: /^image\/gif$/,
  webp: /^image\/webp$/,
  avif: /^image\/avif$/,
  tiff: /^image\/tiff$/,
  heic: /^image\/(x-)?hei[cf](-sequence)?$/,
  bmp: /^image\/(x-)?(ms-|windows-)?(bmp|bitmap)$/,
  ico: /^image\/(x-|vnd\.microsoft\.)?icon?$/,
  svg: /^image\/svg(\+xml)?$/,
};

export function declaredFormatOf(contentType: string): SourceFormat | undefined {
  const mediaType = mediaTypeOf(contentType);
  return (Object.keys(TYPES) as SourceFormat[]).find((format) => TYPES[format].test(mediaType));
}

/** A type that names no picture format, such as `application/octet-stream`, may hide any. */
export function mayHold(contentType: string, format: SourceFormat): boolean {
  return (declaredFormatOf(contentType) ?? format) === format;
}
