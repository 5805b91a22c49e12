import type { Request, RequestHandler } from 'express';
import { has } from '../../auth/access.js';
import { ownerOf } from '../../blob/location.js';
import type { FileVersion } from '../../blob/model.js';
import { counted, formatCount, formatSize, KB } from '../../blob/quantities.js';
import { deliveryPath, refOfFile, withQuery } from '../../blob/record.js';
import type { FileService } from '../../files/file-service.js';
import type { ImageLimits } from '../../images/variant-request.js';
import { validatorsOf } from '../../protocol/validators.js';
import { principalOf } from '../credentials.js';
import { factsOf } from './facts.js';
import { changesOf } from './file-changes.js';
import { historyPanel } from './history-panel.js';
import { html, part, type Content, type Markup } from './html.js';
import type { Page } from './layout.js';
import { breadcrumbs, fileIn, fileStep, folderOf, folderUrl } from './places.js';
import { previewOf } from './previews.js';
import type { ReadersOf } from './readers.js';
import { sharingOf } from './sharing.js';
import { timeOf } from './time.js';

export async function filePage(
  files: FileService,
  limits: ImageLimits,
  readersOf: ReadersOf,
  request: Request,
): Promise<Page> {
  const base = request.baseUrl;
  const file = await fileIn(files, request);
  const path = deliveryPath(refOfFile(file), base);
  const isWritable = files.isWritable && !file.isFromSource;
  const account = principalOf(request);
  const readers = readersOf(file.private);
  const mayRead = has(account, 'read');
  const mayTry = mayRead && !file.isFromSource && has(account, 'list') && has(account, 'monitor');
  const folder =
    (files.isWritable || file.isFromSource) && has(account, 'list') && !ownerOf(file) && folderOf(file);
  const versions = isWritable && (await files.history.versions(account, file.fileGuid));
  const earlier = versions && versions.filter(({ version }) => version !== file.version);
  const heading = html`${folder && breadcrumbs(base, folder)}
    <div
      id="shown"
      class="heading"
      data-version="${file.version}"
      data-etag="${validatorsOf(file).etag}"
      data-name="${file.name}"
      data-listing="${folder ? folderUrl(base, folder) : `${base}/`}"
    >
      <div class="row">
        <h1 dir="auto">${file.name}</h1>
        ${file.private && html`<span class="badge">Private</span>`}
      </div>
      <div class="row links">
        ${mayTry && html`<a class="button with-script" href="${base}/console/farm?FileGuid=${file.fileGuid}#try-it">Try it</a>`}
        ${mayRead && html`<a class="button" href="${path}">Open</a> <a class="button primary" href="${withQuery(path, 'download=1')}" download>Download</a>`}
      </div>
    </div>`;
  const body = html`${part('heading', heading)}
    <p id="file-status" role="status"></p>
    <div
      id="file"
      class="columns"
      data-file-guid="${file.fileGuid}"
      data-version-path="/console/versions/${fileStep(file)}"
    >
      <div class="stack">
        ${mayRead && [part('preview', previewOf(file, path, base)), sharingOf(file, { path, account, readers, limits })]}
        ${earlier && historyPanel(account, path, earlier)}
      </div>
      <div class="stack">
        ${part('record', [detailsOf(file), metadataOf(file)])}
        ${isWritable && changesOf(file, account, readers)}
      </div>
    </div>`;
  return { title: file.name, script: 'file', body };
}

/** What an open page asks for again and again, since the page itself would read the whole history each time. */
export function serveVersion(files: FileService): RequestHandler {
  return async (request, response) => void response.type('text').end((await fileIn(files, request)).version);
}

function detailsOf(file: FileVersion): Markup {
  const { etag } = validatorsOf(file);
  const details: Record<string, Content> = {
    FileGuid: html`<code>${file.fileGuid}</code>`,
    Bucket: file.bucket,
    Path: !ownerOf(file) && html`<code dir="auto">${file.path}</code>`,
    Type: file.contentType,
    Size: [
      formatSize(file.content.size),
      file.content.size >= KB && html` <span class="muted">(${counted(file.content.size, 'byte')})</span>`,
    ],
    Chunks: formatCount(file.content.numberOfChunks),
    'First modified': timeOf(file.firstModifiedDate),
    'Last modified': timeOf(file.lastModifiedDate),
    Version: html`<code>${file.version}</code>`,
    ETag: etag ? html`<code>${etag}</code>` : 'None, because its row has no date or version',
    'SHA-256': file.content.sha256 && html`<code>${file.content.sha256}</code>`,
  };
  return html`<section class="card stack">
    <h2>Record</h2>
    ${factsOf(details)}
  </section>`;
}

function metadataOf({ metadata }: FileVersion): Content {
  const entries = Object.entries(metadata).map(([name, value]) => [name, html`${value}`] as const);
  return (
    entries.length > 0 &&
    html`<section id="metadata" class="card stack">
      <h2>Metadata</h2>
      ${factsOf(Object.fromEntries(entries))}
    </section>`
  );
}
