import type { Request } from 'express';
import { has, isTiedToBucket, type Account } from '../../auth/access.js';
import type { FileVersion } from '../../blob/model.js';
import { counted, formatCount, formatSize } from '../../blob/quantities.js';
import { deliveryPath, refOfFile } from '../../blob/record.js';
import type { FileService } from '../../files/file-service.js';
import {
  parseListQuery,
  type FilePage,
  type ListParameters,
  type ListQuery,
  type Sort,
  type SortKey,
} from '../../store/list-query.js';
import { listParametersOf } from '../api/files.js';
import { principalOf } from '../credentials.js';
import { callerOf } from '../transport/hang-up.js';
import { html, part, type Markup } from './html.js';
import type { Page } from './layout.js';
import { fileStep } from './places.js';
import { thumbnailOf } from './thumbnails.js';
import { timeOf } from './time.js';

const TYPE_FILTERS = {
  '': 'All types',
  'image/*': 'Pictures',
  'video/*': 'Video',
  'audio/*': 'Audio',
  'application/pdf': 'PDF',
  'text/*': 'Text',
};

/** The address of this list with some of its parameters changed. */
type LinkTo = (changes: ListParameters) => string;

export async function listPage(files: FileService, request: Request): Promise<Page> {
  const base = request.baseUrl;
  const { q, type, sort, page: pageNumber, pageSize } = listParametersOf(request);
  const parameters = { q, type, sort, page: pageNumber, pageSize };
  const account = principalOf(request);
  // Named, because the list of a key that is tied to a bucket would otherwise go by path.
  const sorted = { ...parameters, sort: sort || '-lastModifiedDate' };
  const found = await files.list(account, sorted, request.res && callerOf(request.res));
  const query = parseListQuery(sorted);
  const canUpload = files.isWritable && has(account, 'write');
  const page = { title: 'Files', section: 'Files', script: 'list' } as const;
  const isFiltered = Boolean(query.nameContains ?? query.typePattern);
  const sources = sourcesNote(files, account, base);
  if (found.total === 0 && !isFiltered) {
    const title = sources ? 'No uploaded files yet' : 'No files yet';
    return {
      ...page,
      body: part('list', html`${sources}${noFiles(title, base, canUpload, files.isWritable)}`),
    };
  }

  const linkTo: LinkTo = (changes) => {
    const merged: ListParameters = { ...parameters, page: undefined, ...changes };
    const given = Object.entries(merged).filter((entry): entry is [string, string] => Boolean(entry[1]));
    return given.length > 0 ? `${base}/?${new URLSearchParams(given).toString()}` : `${base}/`;
  };
  const noMatch = html`<div class="card empty">
    <p>No file matches.</p>
    <a class="button" href="${linkTo({ q: '', type: '' })}">Show all files</a>
  </div>`;
  const body = html`<div class="heading">
      <h1>
        Files <small>${counted(found.total ?? found.files.length, 'file')}${isFiltered && ' found'}</small>
      </h1>
      ${searchForm(base, parameters, query)}
      ${canUpload && html`<a class="button primary" href="${base}/upload">Upload files</a>`}
    </div>
    ${sources}
    ${found.total === 0 ? noMatch : [tableOf(found, base, query.sort, linkTo, has(account, 'read')), pagerOf(found, query, linkTo)]}`;
  return { ...page, body: part('list', body) };
}

/** Their files are not in this list, which must not pass for all that the node serves. */
function sourcesNote(files: FileService, account: Account, base: string): Markup | false {
  const count = isTiedToBucket(account) ? 0 : files.sources.all.length;
  return (
    count > 0 &&
    html`<p class="card">
      This node also serves ${counted(count, 'existing table')}, whose files are listed under
      <a href="${base}/console/buckets">Buckets</a>.
    </p>`
  );
}

function noFiles(title: string, base: string, canUpload: boolean, isWritable: boolean): Markup {
  const advice = canUpload
    ? html`<p>What you upload is kept in the database, where every node finds it by its FileGuid.</p>
        <a class="button primary" href="${base}/upload">Upload a file</a>`
    : !isWritable &&
      html`<p>The table has no rows. They appear here as soon as your application writes them.</p>`;
  return html`<div class="card empty">
    <img src="${base}/console/assets/logo.svg" alt="" />
    <h1>${title}</h1>
    ${advice}
  </div>`;
}

function searchForm(base: string, parameters: ListParameters, { typePattern = '' }: ListQuery): Markup {
  const options = Object.entries({ [typePattern]: typePattern, ...TYPE_FILTERS }).map(
    ([value, label]) =>
      html`<option value="${value}" ${value === typePattern && 'selected'}>${label}</option>`,
  );
  const kept = (['sort', 'pageSize'] as const).map(
    (name) => parameters[name] && html`<input type="hidden" name="${name}" value="${parameters[name]}" />`,
  );
  // Without `autocomplete`, Back would show the search that left this page above the rows of the one before.
  return html`<form class="row" role="search" action="${base}/" autocomplete="off">
    <input
      type="search"
      name="q"
      value="${parameters.q}"
      aria-label="Name or FileGuid"
      placeholder="Name or FileGuid"
    />
    <select name="type" aria-label="Type">
      ${options}
    </select>
    ${kept}
    <button>Search</button>
  </form>`;
}

function tableOf({ files }: FilePage, base: string, sort: Sort, linkTo: LinkTo, mayRead: boolean): Markup {
  const sortable = (key: SortKey, label: string): Markup => {
    const isCurrent = sort.key === key;
    // The first click gives what people look for: A to Z, the largest, the newest.
    const descend = isCurrent ? !sort.descending : key !== 'name';
    const order = isCurrent && html`aria-sort="${sort.descending ? 'descending' : 'ascending'}"`;
    return html`<th class="sortable ${key === 'size' && 'number'}" ${order}>
      <a href="${linkTo({ sort: descend ? `-${key}` : key })}">${label}</a>
    </th>`;
  };
  return html`<div class="card flush">
    <table class="files">
      <thead>
        <tr>
          ${sortable('name', 'Name')}
          <th>FileGuid</th>
          <th>Type</th>
          ${sortable('size', 'Size')}
          <th class="number minor">Chunks</th>
          <th class="minor">First modified</th>
          ${sortable('lastModifiedDate', 'Last modified')}
        </tr>
      </thead>
      <tbody>
        ${files.map((file) => rowOf(file, base, mayRead))}
      </tbody>
    </table>
  </div>`;
}

function rowOf(file: FileVersion, base: string, mayRead: boolean): Markup {
  return html`<tr>
    <td class="name">
      ${thumbnailOf(file, base, mayRead)}
      <a href="${base}/console/files/${fileStep(file)}" dir="auto">${file.name}</a>
      ${file.private && html`<span class="badge">Private</span>`}
    </td>
    <td class="identity">
      ${mayRead ? html`<a href="${deliveryPath(refOfFile(file), base)}">${file.fileGuid}</a>` : html`<div>${file.fileGuid}</div>`}
      <span class="muted">
        <span title="Version ${file.version}">version …${file.version.slice(-6)}</span>
        ${file.content.sha256 && html`· <span title="SHA-256 ${file.content.sha256}">sha256 ${file.content.sha256.slice(0, 6)}…</span>`}
      </span>
    </td>
    <td class="type">${file.contentType}</td>
    <td class="number" title="${counted(file.content.size, 'byte')}">${formatSize(file.content.size)}</td>
    <td class="number minor">${formatCount(file.content.numberOfChunks)}</td>
    <td class="minor">${timeOf(file.firstModifiedDate)}</td>
    <td>${timeOf(file.lastModifiedDate)}</td>
  </tr>`;
}

function pagerOf({ page, total }: FilePage, { pageSize }: ListQuery, linkTo: LinkTo): Markup | false {
  const last = Math.ceil((total ?? 0) / pageSize);
  const step = (label: string, target: number): Markup =>
    target === page || target < 1 || target > last
      ? html`<a class="button" role="link" aria-disabled="true">${label}</a>`
      : html`<a class="button" href="${linkTo({ page: String(target) })}">${label}</a>`;
  return (
    last > 1 &&
    html`<nav class="pager" aria-label="Pages">
      ${step('First', 1)} ${step('Previous', page - 1)}
      <span>Page ${formatCount(page)} of ${formatCount(last)}</span>
      ${step('Next', page + 1)} ${step('Last', last)}
    </nav>`
  );
}
