import type { Request } from 'express';
import { has } from '../../auth/access.js';
import { hasCode } from '../../blob/errors.js';
import type { FileVersion } from '../../blob/model.js';
import type { FileService } from '../../files/file-service.js';
import { Parameters } from '../../protocol/parameters.js';
import { validatorsOf } from '../../protocol/validators.js';
import { requireFile } from '../api/answers.js';
import { principalOf } from '../credentials.js';
import { replaceForm, scriptedForm } from './forms.js';
import { html, type Markup } from './html.js';

/** It offers the file that the URL names, and then the newest ones. */
export async function tryItPanel(files: FileService, request: Request): Promise<Markup> {
  const wanted = new Parameters(request.url).get('FileGuid');
  const chosen = wanted ? await requireFile(files, request, wanted).catch(unlessMissing) : undefined;
  const { files: newest } = await files.list(principalOf(request), {
    pageSize: '20',
    sort: '-lastModifiedDate',
  });
  const offered = chosen
    ? [chosen, ...newest.filter(({ fileGuid }) => fileGuid !== chosen.fileGuid)]
    : newest;

  const picker = html`<label class="grow">
      File
      <select name="fileGuid" autocomplete="off">
        ${offered.map(optionOf)}
      </select>
    </label>
    <button class="primary">Start</button>`;
  const trial = html`${scriptedForm('trial', picker)}
    ${files.isWritable && has(principalOf(request), 'write') && replaceForm()}
    <div class="trial">
      <figure hidden>
        <canvas width="480" height="320" role="img" aria-label="The picture in the last answer"></canvas>
        <figcaption class="muted">ETag <code></code></figcaption>
      </figure>
      <table>
        <thead>
          <tr>
            <th>Visitor</th>
            <th>Node</th>
            <th>Answered from</th>
            <th>ETag</th>
            <th class="number">Time</th>
          </tr>
        </thead>
        <tbody id="answers"></tbody>
      </table>
    </div>`;

  return html`<section id="try-it" class="card stack">
    <div>
      <h2>Try it</h2>
      <p class="muted">
        Asks for one file again and again, as a new and a returning visitor in turn. Change the file
        meanwhile, and the very next answer is the new one.
      </p>
    </div>
    ${Boolean(wanted) && !chosen && html`<p class="fault">The file that you came to try is no longer there.</p>`}
    ${offered.length > 0 ? trial : html`<p>There is no file to ask for yet.</p>`}
  </section>`;
}

function optionOf(file: FileVersion): Markup {
  const { fileGuid, version, name } = file;
  const { etag } = validatorsOf(file);
  return html`<option value="${fileGuid}" data-etag="${etag}" data-version="${version}">${name}</option>`;
}

/** The rest of the page does not depend on that file. */
function unlessMissing(error: unknown): undefined {
  if (!hasCode(error, 'not-found')) throw error;
  return undefined;
}
