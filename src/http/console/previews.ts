import type { RequestHandler } from 'express';
import { requireRight } from '../../auth/access.js';
import type { FileVersion } from '../../blob/model.js';
import { withQuery } from '../../blob/record.js';
import type { FileService } from '../../files/file-service.js';
import { declaredFormatOf } from '../../images/source-type.js';
import { variantOf } from '../../images/variant.js';
import type { Variants } from '../../images/variants.js';
import { principalOf } from '../credentials.js';
import { callerOf } from '../transport/hang-up.js';
import { html, type Markup } from './html.js';
import { fileIn, fileStep } from './places.js';
import { kindOf } from './thumbnails.js';

/** Twice the height that it has on the page, for dense screens. */
const CONVERTED = variantOf(
  { width: 1280, height: 960, fit: 'inside', format: 'webp', quality: undefined },
  'webp',
);

/** Of the browsers, only Safari shows these. */
export function needsConverting({ contentType }: FileVersion): boolean {
  const format = declaredFormatOf(contentType);
  return format === 'tiff' || format === 'heic';
}

/** `path` is the file's own URL. */
export function previewOf(file: FileVersion, path: string, base: string): Markup {
  const source = withQuery(path, `v=${file.version}`);
  const converted = withQuery(`${base}/console/previews/${fileStep(file)}`, `v=${file.version}`);
  const label = `Preview of ${file.name}`;
  const picture = needsConverting(file) ? converted : source;
  const preview = {
    image: html`<img src="${picture}" data-converted="${converted}" alt="${label}" />`,
    video: html`<video src="${source}" aria-label="${label}" controls preload="metadata"></video>`,
    audio: html`<audio src="${source}" aria-label="${label}" controls preload="metadata"></audio>`,
    pdf: html`<iframe src="${source}" title="${label}"></iframe>`,
    other: undefined,
  }[kindOf(file)];
  return html`<div class="card flush preview">
    ${preview}
    <p class="muted" ${preview && 'hidden'}>
      There is no preview of this file. <span></span> Open or download it instead.
    </p>
  </div>`;
}

/** Not through /cache, where --image-sizes may allow no size that suits. */
export function servePreview(files: FileService, variants: Pick<Variants, 'preview'>): RequestHandler {
  return async (request, response) => {
    requireRight(principalOf(request), 'read');
    const bytes = await variants.preview(await fileIn(files, request), CONVERTED, callerOf(response));
    response.type(CONVERTED.contentType).end(bytes);
  };
}
