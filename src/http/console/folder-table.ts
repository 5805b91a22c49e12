import { has, reaches, type Account } from '../../auth/access.js';
import { ownerOf } from '../../blob/location.js';
import type { EarlierVersion, FileVersion } from '../../blob/model.js';
import { counted, formatSize } from '../../blob/quantities.js';
import { validatorsOf } from '../../protocol/validators.js';
import type { FilePage } from '../../store/list-query.js';
import { html, type Markup } from './html.js';
import { fileStep, folderUrl, labelOfFolder, type Folder } from './places.js';
import { thumbnailOf } from './thumbnails.js';
import { timeOf } from './time.js';

interface View {
  readonly base: string;
  readonly account: Account;
  readonly folder: Folder;
  readonly isDeleted: boolean;
  readonly isSelectable: boolean;
  /** Otherwise the rows keep the order of the list. */
  readonly sortsByName: boolean;
}

const byName = new Intl.Collator('en', { numeric: true }).compare;

export function folderTable({ folders, files }: FilePage, view: View): Markup {
  const sorted = <Row>(rows: readonly Row[], nameOf: (row: Row) => string): readonly Row[] =>
    view.sortsByName ? rows.toSorted((one, other) => byName(nameOf(one), nameOf(other))) : rows;
  const rows = [
    sorted(folders, (prefix) => prefix.slice(0, -1)).map((prefix) => folderRow(prefix, view)),
    sorted(files, (file) => restOf(file, view.folder)).map((file) => fileRow(file, view)),
  ];
  const all = html`<label class="check with-script"
    ><input id="select-all" type="checkbox" autocomplete="off" />Select all</label
  >`;
  return html`<div class="card flush">
    <table class="files">
      <thead>
        <tr>
          <th class="first">
            <span class="${view.isSelectable && 'unseen'}">Name</span>${view.isSelectable && all}
          </th>
          <th>Type</th>
          <th class="number">Size</th>
          <th>${view.isDeleted ? 'Deleted' : 'Last modified'}</th>
        </tr>
      </thead>
      <tbody>
        ${rows}
      </tbody>
    </table>
  </div>`;
}

/** Without `autocomplete`, a reload would tick the rows that now stand where the ticked ones stood. */
function checkbox(label: string, key: string, data: Markup): Markup {
  return html`<label class="check alone with-script">
    <input
      type="checkbox"
      name="row"
      autocomplete="off"
      aria-label="Select ${label}"
      data-label="${label}"
      data-key="${key}"
      ${data}
    />
  </label>`;
}

/** A file that was given no path is known by its name. An S3 client marks a folder with a file at its prefix. */
function restOf(file: FileVersion, folder: Folder): string {
  return ownerOf(file) ? file.name : file.path.slice(folder.prefix.length);
}

function folderRow(prefix: string, { base, account, folder, isSelectable }: View): Markup {
  const step = prefix.slice(folder.prefix.length);
  // A key sees the folders on the way to its own, but they are not its to move or delete.
  const isOwn = reaches(account, { bucket: folder.bucket, path: prefix });
  return html`<tr>
    <td class="name">
      ${isSelectable && isOwn && checkbox(step, prefix, html`data-prefix="${prefix}"`)}
      <span class="thumbnail" data-kind="folder" aria-hidden="true"></span>
      <a href="${folderUrl(base, { ...folder, prefix })}" dir="auto">${labelOfFolder(step)}</a>
    </td>
    <td class="type" colspan="3">Folder</td>
  </tr>`;
}

function fileRow(file: FileVersion | EarlierVersion, view: View): Markup {
  const { base, account, folder, isDeleted, isSelectable } = view;
  const rest = restOf(file, folder);
  const label = rest.trim() ? rest : '(no name)';
  const data = html`data-file-guid="${file.fileGuid}" data-rest="${rest}"
  data-etag="${validatorsOf(file).etag}"`;
  const name = isDeleted
    ? html`<strong dir="auto">${label}</strong>`
    : html`<a href="${base}/console/files/${fileStep(file)}" dir="auto">${label}</a>`;
  return html`<tr>
    <td class="name">
      ${isSelectable && checkbox(label, file.fileGuid, data)}
      ${thumbnailOf(file, base, !isDeleted && has(account, 'read'))} ${name}
      ${file.private && html`<span class="badge">Private</span>`}
    </td>
    <td class="type">${file.contentType}</td>
    <td class="number" title="${counted(file.content.size, 'byte')}">${formatSize(file.content.size)}</td>
    <td>${timeOf('retiredDate' in file ? file.retiredDate : file.lastModifiedDate)}</td>
  </tr>`;
}
