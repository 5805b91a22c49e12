import type { Request } from 'express';
import { has, may, type Account } from '../../auth/access.js';
import { parseBucketName } from '../../blob/location.js';
import { parseFlag } from '../../protocol/parameters.js';
import { listParametersOf } from '../api/files.js';
import { principalOf } from '../credentials.js';
import { callerOf } from '../transport/hang-up.js';
import { folderTable } from './folder-table.js';
import { confirmation, scriptedForm } from './forms.js';
import { html, part, type Markup } from './html.js';
import type { Page } from './layout.js';
import { breadcrumbs, folderUrl, labelOfFolder, type Folder } from './places.js';
import { uploadForm, type Uploading } from './upload-page.js';

/** The store cuts pages by bytes, and only a page can be put in order here. So most folders should fit on one. */
const PAGE_SIZE = '500';

/** One folder of a bucket, or with `deleted=1`, what has been deleted in and below it. */
export async function folderPage(uploading: Uploading, request: Request): Promise<Page> {
  const { files } = uploading;
  const base = request.baseUrl;
  const account = principalOf(request);
  const { prefix: given = '', cursor, pageSize, deleted } = listParametersOf(request);
  const prefix = given === '' || given.endsWith('/') ? given : `${given}/`;
  const folder = { bucket: parseBucketName(String(request.params.bucket)), prefix };
  const isDeleted = deleted ? parseFlag('deleted', deleted) : false;
  const isSource = files.sources.of(folder) !== undefined;
  const found = await files.list(
    account,
    { ...folder, cursor, pageSize: pageSize ?? (isSource ? undefined : PAGE_SIZE), deleted, delimiter: '/' },
    request.res && callerOf(request.res),
  );

  const isWritable = files.isWritable && !isSource;
  const actions = !isWritable ? [] : isDeleted ? deletedActions(account) : liveActions(account, folder);
  const isSelectable = actions.length > 0;
  const sortsByName = !isDeleted && !isSource;
  const nothing = isDeleted ? 'No deleted file can be brought back here.' : 'This folder is empty.';
  const listing =
    found.files.length + found.folders.length === 0
      ? html`<p class="card muted">${cursor ? 'There are no more files.' : nothing}</p>`
      : html`<div class="stack listing">
          ${
            isSelectable &&
            html`<div id="selection" class="toolbar row wrap with-script">
              <span class="grow muted" aria-live="polite">0 selected</span
              >${actions.map(({ button }) => button)}
            </div>`
          }
          ${folderTable(found, { base, account, folder, isDeleted, isSelectable, sortsByName })}
        </div>`;
  const step = (label: string, target: string | undefined): Markup =>
    html`<a class="button" href="${folderUrl(base, folder, { deleted, pageSize, cursor: target })}"
      >${label}</a
    >`;
  const pager =
    Boolean(cursor ?? found.next) &&
    html`<nav class="pager" aria-label="Pages">
      ${cursor && step('First', undefined)} ${found.next && step('Next', found.next)}
      ${sortsByName && html`<span>Pages follow the paths' bytes, so file10 may be on a page before file2.</span>`}
    </nav>`;
  const mayUpload = isWritable && !isDeleted && may(account, 'write', { ...folder, path: prefix });
  const name = prefix ? labelOfFolder(/[^/]*\/$/.exec(prefix)?.[0] ?? '') : folder.bucket;
  const otherView = folderUrl(base, folder, { deleted: isDeleted ? undefined : '1' });

  const body = html`${breadcrumbs(base, folder)}
    <div id="folder" class="heading" data-bucket="${folder.bucket}" data-prefix="${prefix}">
      <h1><bdi>${name}</bdi> ${isDeleted && html`<small>deleted files</small>`}</h1>
      ${isSource ? html`<span class="badge">Read-only</span>` : html`<a class="button" href="${otherView}">${isDeleted ? 'Current files' : 'Deleted files'}</a>`}
    </div>
    ${part('listing', [listing, pager])} ${actions.map(({ dialog }) => dialog)}
    ${mayUpload && (await uploadForm(uploading, request, folder, html`<h2>Upload to this folder</h2>`))}`;
  return { title: name, section: 'Buckets', script: 'folder', body };
}

/** A button for the selection, and the dialog that it opens. */
interface Action {
  readonly button: Markup;
  readonly dialog: Markup;
}

function action(verb: string, dialog: Markup, isDangerous = false): Action {
  const id = verb.toLowerCase();
  return {
    button: html`<button data-opens="${id}" class="${isDangerous && 'danger'}" disabled>${verb}…</button>`,
    dialog,
  };
}

function liveActions(account: Account, folder: Folder): Action[] {
  const destination = html`<label class="whole">
      Bucket <input name="bucket" value="${folder.bucket}" autocapitalize="off" required />
    </label>
    <label class="whole">
      Folder <input name="folder" value="${folder.prefix}" dir="auto" autocapitalize="off" />
    </label>
    <span class="grow"></span>
    <button type="button" data-closes>Cancel</button>
    <button class="primary">Move</button>`;
  const move = html`<dialog class="card" aria-labelledby="move-question">
    <div class="stack">
      <h2 id="move-question">Move <bdi></bdi></h2>
      ${scriptedForm('move', destination)}
    </div>
  </dialog>`;
  const warning = 'A folder goes with all that is in it. Files can be restored while their history is kept.';
  return [
    has(account, 'write') && action('Move', move),
    has(account, 'delete') && action('Delete', confirmation('delete', 'Delete', warning), true),
  ].filter((offered) => offered !== false);
}

function deletedActions(account: Account): Action[] {
  const restore = confirmation('restore', 'Restore', 'Each file returns to the path that it had.', false);
  const purge = confirmation('purge', 'Purge', 'Every version is erased. This cannot be undone.');
  return [
    has(account, 'write') && action('Restore', restore),
    has(account, 'delete') && action('Purge', purge, true),
  ].filter((offered) => offered !== false);
}
