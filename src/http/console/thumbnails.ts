import type { RequestHandler } from 'express';
import { requireRight } from '../../auth/access.js';
import { mediaTypeOf } from '../../blob/content-type.js';
import type { FileVersion } from '../../blob/model.js';
import { withQuery } from '../../blob/record.js';
import type { FileService } from '../../files/file-service.js';
import { hasLibheif } from '../../images/decoders/libheif.js';
import { declaredFormatOf } from '../../images/source-type.js';
import { variantOf } from '../../images/variant.js';
import type { Variants } from '../../images/variants.js';
import { Parameters } from '../../protocol/parameters.js';
import { principalOf } from '../credentials.js';
import { callerOf } from '../transport/hang-up.js';
import { html, type Markup } from './html.js';
import { fileIn, fileStep } from './places.js';

/** Twice its size on the page, for dense screens. */
const THUMBNAIL = variantOf(
  { width: 128, height: 96, fit: 'cover', format: 'webp', quality: undefined },
  'webp',
);

export function kindOf({ contentType }: FileVersion): 'image' | 'video' | 'audio' | 'pdf' | 'other' {
  const mediaType = mediaTypeOf(contentType);
  if (mediaType === 'application/pdf') return 'pdf';
  return (['image', 'video', 'audio'] as const).find((kind) => mediaType.startsWith(`${kind}/`)) ?? 'other';
}

export function isResizable({ contentType }: FileVersion): boolean {
  const format = declaredFormatOf(contentType);
  // An SVG needs no other sizes, and drawing one takes a process.
  return format !== undefined && format !== 'svg' && (format !== 'heic' || hasLibheif());
}

/** The picture lies over a tile with the name's extension, which is what remains when there is none. */
export function thumbnailOf(file: FileVersion, base: string, mayRead: boolean): Markup {
  const source = withQuery(`${base}/console/thumbnails/${fileStep(file)}`, `v=${file.version}`);
  return html`<span class="thumbnail" data-kind="${kindOf(file)}" aria-hidden="true">
    ${/\.(\w{1,4})$/.exec(file.name)?.[1] ?? 'file'}
    ${mayRead && isResizable(file) && html`<img src="${source}" alt="" loading="lazy" />`}
  </span>`;
}

/** Not through /cache: looking at the list must neither fill the node's cache nor count as downloads. */
export function serveThumbnail(files: FileService, variants: Pick<Variants, 'preview'>): RequestHandler {
  return async (request, response) => {
    requireRight(principalOf(request), 'read');
    const file = await fileIn(files, request);
    const bytes = await variants.preview(file, THUMBNAIL, callerOf(response));
    if (file.content.checkable && new Parameters(request.url).get('v') === file.version) {
      response.set('Cache-Control', 'private, max-age=31536000, immutable');
    }
    response.type(THUMBNAIL.contentType).end(bytes);
  };
}
