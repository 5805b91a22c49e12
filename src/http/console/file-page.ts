import type { Request } from 'express';
import { MAX_NAME_LENGTH } from '../../blob/file-name.js';
import type { FileVersion } from '../../blob/model.js';
import { counted, formatCount, formatSize, KB } from '../../blob/quantities.js';
import { deliveryPath } from '../../blob/record.js';
import type { FileService } from '../../files/file-service.js';
import type { ImageLimits } from '../../images/variant-request.js';
import { validatorsOf } from '../../protocol/validators.js';
import { requireFile } from '../api/answers.js';
import { replaceForm, scriptedForm } from './forms.js';
import { html, type Content, type Markup } from './html.js';
import type { Page } from './layout.js';
import { sharingOf } from './sharing.js';
import { kindOf } from './thumbnails.js';
import { timeOf } from './time.js';

export async function filePage(files: FileService, limits: ImageLimits, request: Request): Promise<Page> {
  const base = request.baseUrl;
  const file = await requireFile(files, request);
  const path = deliveryPath(file.fileGuid, base);
  const body = html`<div class="heading">
      <div class="row">
        <h1 dir="auto">${file.name}</h1>
        ${file.private && html`<span class="badge">Private</span>`}
      </div>
      <div class="row">
        <a class="button with-script" href="${base}/console/farm?FileGuid=${file.fileGuid}#try-it">Try it</a>
        <a class="button" href="${path}">Open</a>
        <a class="button primary" href="${path}&download=1">Download</a>
      </div>
    </div>
    <div id="file" class="columns" data-file-guid="${file.fileGuid}" data-etag="${validatorsOf(file).etag}">
      <div class="stack">${previewOf(file, path)} ${sharingOf(file, path, limits)}</div>
      <div class="stack">${detailsOf(file)} ${files.isWritable && changesOf(file)}</div>
    </div>`;
  return { title: file.name, script: 'file', body };
}

function previewOf(file: FileVersion, path: string): Markup {
  const source = `${path}&v=${file.version}`;
  const label = `Preview of ${file.name}`;
  const preview = {
    image: html`<img src="${source}" alt="${label}" />`,
    video: html`<video src="${source}" aria-label="${label}" controls preload="metadata"></video>`,
    audio: html`<audio src="${source}" aria-label="${label}" controls preload="metadata"></audio>`,
    pdf: html`<iframe src="${source}" title="${label}"></iframe>`,
    other: undefined,
  }[kindOf(file)];
  return html`<div class="card flush preview">
    ${preview}
    <p class="muted" ${preview && 'hidden'}>There is no preview of this file. Open or download it instead.</p>
  </div>`;
}

function detailsOf(file: FileVersion): Markup {
  const details: Record<string, Content> = {
    FileGuid: html`<code>${file.fileGuid}</code>`,
    Type: file.contentType,
    Size: [
      formatSize(file.content.size),
      file.content.size >= KB && html` <span class="muted">(${counted(file.content.size, 'byte')})</span>`,
    ],
    Chunks: formatCount(file.content.numberOfChunks),
    'First modified': timeOf(file.firstModifiedDate),
    'Last modified': timeOf(file.lastModifiedDate),
    Version: html`<code>${file.version}</code>`,
    'SHA-256': file.content.sha256 && html`<code>${file.content.sha256}</code>`,
  };
  const rows = Object.entries(details).map(
    ([term, value]) =>
      value &&
      html`<dt>${term}</dt>
        <dd>${value}</dd>`,
  );
  return html`<section class="card stack">
    <h2>Record</h2>
    <dl class="facts">${rows}</dl>
  </section>`;
}

function changesOf(file: FileVersion): Markup {
  const rename = html`<label class="grow">
      Name <input name="name" value="${file.name}" maxlength="${MAX_NAME_LENGTH}" dir="auto" required />
    </label>
    <button>Rename</button>`;
  const privacy = html`<p class="grow muted">
      ${file.private ? 'Reading it takes the token or a signed link.' : 'Anyone with the URL can read it.'}
    </p>
    <button name="private" value="${String(!file.private)}">
      Make ${file.private ? 'public' : 'private'}
    </button>`;
  const confirmation = html`<span class="grow"></span>
    <button type="button" id="keep" autofocus>Keep it</button>
    <button class="danger primary">Delete</button>`;
  return html`<section class="card stack">
    <h2>Change</h2>
    <noscript><p class="muted">Changing a file here takes JavaScript.</p></noscript>
    ${replaceForm()} ${scriptedForm('rename', rename)} ${scriptedForm('privacy', privacy)}
    <div class="action with-script">
      <p class="grow muted">Every node stops serving it at once.</p>
      <button id="ask-delete" class="danger">Delete…</button>
    </div>
    <dialog class="card" aria-labelledby="question">
      <div class="stack">
        <h2 id="question">Delete <bdi>${file.name}</bdi>?</h2>
        <p>Its URL will answer 404 on every node. This cannot be undone.</p>
        ${scriptedForm('delete', confirmation)}
      </div>
    </dialog>
  </section>`;
}
