import type { Request, RequestHandler } from 'express';
import { hasCode } from '../../blob/errors.js';
import { formatSize } from '../../blob/quantities.js';
import { writerOf } from '../../store/upload.js';
import type { Problems } from '../problem.js';
import type { Services } from '../services.js';
import { receiveUploads } from '../uploads.js';
import { html } from './html.js';
import { sendPage, type Page } from './layout.js';

export function uploadPage(services: Services, { baseUrl: base }: Request, fault?: string): Page {
  writerOf(services);
  const { maxUploadSize } = services.settings;
  const body = html`<form
    id="upload"
    class="medium stack"
    method="post"
    action="${base}/upload"
    enctype="multipart/form-data"
    data-max-size="${maxUploadSize}"
  >
    <h1>Upload</h1>
    ${fault && html`<p class="fault" role="alert">${fault}</p>`}
    <label class="drop-zone picker">
      <strong>Choose files<span class="with-script">, drop them here, or paste</span></strong>
      <span class="muted">Any type, up to ${formatSize(maxUploadSize)} each</span>
      <input type="file" name="file" multiple required />
    </label>
    <ul id="queue" class="queue" aria-label="Files to upload"></ul>
    <div class="row spread">
      <label class="check">
        <input type="checkbox" name="private" />
        <span>Private <span class="muted">(takes the token or a signed link to read)</span></span>
      </label>
      <button class="primary">Upload</button>
    </div>
    <p id="outcome" role="status"></p>
    <template id="queued-file">
      <li class="card">
        <strong dir="auto"></strong>
        <span class="muted"></span>
        <button type="button" class="quiet">Cancel</button>
        <progress value="0"></progress>
      </li>
    </template>
  </form>`;
  return { title: 'Upload', section: 'Upload', script: 'upload', body };
}

/** The form as a browser without script sends it. */
export function receiveUploadForm(services: Services, problems: Problems): RequestHandler {
  return async (request, response) => {
    writerOf(services);
    try {
      await receiveUploads(services, request, response);
      response.redirect(303, `${request.baseUrl}/`);
    } catch (error) {
      const { status, detail } = problems.describe(error);
      const fault = hasCode(error, 'no-file') ? 'Choose at least one file.' : detail;
      sendPage(services, request, response, uploadPage(services, request, fault), status);
    }
  };
}
