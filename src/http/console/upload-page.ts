import type { Request, RequestHandler } from 'express';
import { has, isTiedToBucket, may, requireRight, type Account } from '../../auth/access.js';
import { hasCode } from '../../blob/errors.js';
import { DEFAULT_BUCKET, parseBucketName, parsePrefix } from '../../blob/location.js';
import { formatSize } from '../../blob/quantities.js';
import type { FileService } from '../../files/file-service.js';
import { Parameters } from '../../protocol/parameters.js';
import { receiveUploads } from '../api/receive-uploads.js';
import { principalOf } from '../credentials.js';
import type { Problems } from '../problem.js';
import { html, type Markup } from './html.js';
import { sendPage, type Frame, type Page } from './layout.js';
import { folderOf, folderUrl, type Folder } from './places.js';
import type { ReadersOf } from './readers.js';

export interface Uploading {
  readonly files: FileService;
  readonly readersOf: ReadersOf;
}

export async function uploadPage(uploading: Uploading, request: Request, fault?: string): Promise<Page> {
  uploading.files.requireWriter();
  requireRight(principalOf(request), 'write');
  const folder = destinationOf(request);
  const heading = html`<h1>Upload</h1>
    ${folder && html`<p>To <code dir="auto">${folder.bucket}/${folder.prefix}</code></p>`}
    ${fault && html`<p class="fault" role="alert">${fault}</p>`}`;
  return {
    title: 'Upload',
    section: 'Upload',
    script: 'upload',
    body: await uploadForm(uploading, request, folder, heading),
  };
}

/** The folder that the URL names, or else a key's own. With none, files get no path. */
function destinationOf(request: Request): Folder | undefined {
  const account = principalOf(request);
  const parameters = new Parameters(request.url);
  const [bucket, prefix] = [parameters.get('bucket'), parameters.get('prefix')];
  if (bucket !== undefined || prefix !== undefined)
    return { bucket: parseBucketName(bucket ?? DEFAULT_BUCKET), prefix: parsePrefix(prefix ?? '') };
  return isTiedToBucket(account)
    ? { bucket: account.key.bucket, prefix: account.key.prefix ?? '' }
    : undefined;
}

/** Where the uploaded files can be seen. A key that may not list has no such page. */
function listingOf(request: Request, folder: Folder | undefined): string | undefined {
  if (!has(principalOf(request), 'list')) return undefined;
  const base = request.baseUrl;
  return folder ? folderUrl(base, folderOf({ bucket: folder.bucket, path: folder.prefix })) : `${base}/`;
}

/** An upload under a FileGuid of the page's own can be looked for, and repeated without making a second file. */
function choosesFileGuids(account: Account): boolean {
  return !isTiedToBucket(account) && (has(account, 'read') || has(account, 'list'));
}

export async function uploadForm(
  { files, readersOf }: Uploading,
  request: Request,
  folder: Folder | undefined,
  heading: Markup,
): Promise<Markup> {
  const account = principalOf(request);
  const maxUploadSize = files.uploads.maxSizeFor(account);
  const isOwn = folder && may(account, 'write', { bucket: folder.bucket, path: folder.prefix });
  const isBucketPrivate = isOwn && (await files.buckets.require(folder.bucket))?.private;
  const query = folder && `?${new URLSearchParams({ ...folder }).toString()}`;
  const folderPicker = html`<label class="button picker with-script">
    Choose a folder <input id="folder-picker" type="file" webkitdirectory />
  </label>`;
  return html`<form
    id="upload"
    class="medium stack"
    method="post"
    action="${request.baseUrl}/upload${query}"
    enctype="multipart/form-data"
    data-max-size="${maxUploadSize}"
    data-listing="${listingOf(request, folder)}"
    ${choosesFileGuids(account) && 'data-chooses-file-guids'}
  >
    ${heading}
    <label class="drop-zone picker">
      <strong>Choose files<span class="with-script">, drop them here, or paste</span></strong>
      <span class="muted">Any type, up to ${formatSize(maxUploadSize)} each</span>
      <input type="file" name="file" multiple required />
    </label>
    ${folder && html`<div>${folderPicker}</div>`}
    <div class="toolbar">
      <div class="row">
        <label class="check grow">
          <input
            type="checkbox"
            name="private"
            aria-describedby="readers"
            ${isBucketPrivate && 'checked disabled'}
          />
          <span
            >Private
            ${isBucketPrivate && html`<span class="muted">(as the bucket's new files are)</span>`}</span
          >
        </label>
        <button class="primary">Upload</button>
      </div>
      <div id="overall" class="row wrap" hidden>
        <span class="grow"></span>
        <button type="button" id="cancel-all" class="quiet">Cancel all</button>
        <progress value="0" aria-label="All files"></progress>
      </div>
      <p id="outcome" role="status"></p>
    </div>
    <p id="readers" class="muted hint">
      <span class="if-private">Each file will be private. ${readersOf(true).ofFile}</span>
      <span class="if-public">Each file will be public. ${readersOf(false).ofFile}</span>
    </p>
    <ul id="queue" class="queue" aria-label="Files to upload" tabindex="-1"></ul>
    <template id="queued-file">
      <li class="card">
        <div><strong dir="auto"></strong> <span class="badge" hidden>Private</span></div>
        <span class="words muted"></span>
        <button type="button" class="quiet">Cancel</button>
        <progress value="0"></progress>
      </li>
    </template>
  </form>`;
}

/** The form as a browser without script sends it. */
export function receiveUploadForm(
  uploading: Uploading,
  frame: Frame,
  problems: Problems,
  idleTimeout: number,
): RequestHandler {
  const { files } = uploading;
  return async (request, response) => {
    files.requireWriter();
    try {
      await receiveUploads(files, principalOf(request), { request, response, idleTimeout });
      response.redirect(303, listingOf(request, destinationOf(request)) ?? `${request.baseUrl}/upload`);
    } catch (error) {
      const { status, detail } = problems.describe(error);
      const fault = hasCode(error, 'no-file') ? 'Choose at least one file.' : detail;
      sendPage(frame, request, response, await uploadPage(uploading, request, fault), status);
    }
  };
}
