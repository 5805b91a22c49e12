import { has, type Account } from '../../auth/access.js';
import { MAX_NAME_LENGTH } from '../../blob/file-name.js';
import { ownerOf } from '../../blob/location.js';
import type { FileVersion } from '../../blob/model.js';
import { confirmation, replaceForm, scriptedForm } from './forms.js';
import { html, part, type Content, type Markup } from './html.js';
import type { Readers } from './readers.js';

/** Only what a form shows of the file is a part. The form itself stays, since it may be at work or hold an error. */
export function changesOf(file: FileVersion, account: Account, readers: Readers): Content {
  const controls = [
    has(account, 'write') && editingOf(file, account, readers),
    has(account, 'delete') && deletion(),
  ];
  return (
    controls.some(Boolean) &&
    html`<section class="card stack">
      <h2>Change</h2>
      <noscript><p class="muted">Changing a file here takes JavaScript.</p></noscript>
      ${controls}
    </section>`
  );
}

function editingOf(file: FileVersion, account: Account, readers: Readers): Markup {
  const name = html`<label class="grow">
    Name <input name="name" value="${file.name}" maxlength="${MAX_NAME_LENGTH}" dir="auto" required />
  </label>`;
  const place = html`<label class="whole">
      Bucket <input name="bucket" value="${file.bucket}" autocapitalize="off" required />
    </label>
    <label class="grow">
      Path
      <input
        name="path"
        value="${ownerOf(file) ? file.name : file.path}"
        dir="auto"
        autocapitalize="off"
        required
      />
    </label>`;
  const duplicate = has(account, 'read') && html`<button id="duplicate">Duplicate</button>`;
  const note = html`<label class="grow">Metadata entry <input name="entry" dir="auto" required /></label>
    <label class="grow">Value <input name="text" dir="auto" placeholder="none, to remove it" /></label>
    <button>Set</button>`;
  const toggle = html`<button name="private" value="${String(!file.private)}">
    Make ${file.private ? 'public' : 'private'}
  </button>`;
  const privacy = html`<p class="grow muted">${readers.ofFile}</p>
    ${(!file.private || has(account, 'read')) && toggle}`;
  return html`${replaceForm()} ${scriptedForm('rename', [part('name', name), html`<button>Rename</button>`])}
  ${scriptedForm('move', [part('place', place), html`<button>Move</button>`, duplicate])}
  ${scriptedForm('note', note)} ${scriptedForm('privacy', part('privacy', privacy))}`;
}

function deletion(): Markup {
  const consequence = 'Its URL will answer 404 on every node. It can be restored while its history is kept.';
  return html`<div class="action with-script">
      <p class="grow muted">Every node stops serving it at once.</p>
      <button id="ask-delete" class="danger">Delete…</button>
    </div>
    ${confirmation('delete', 'Delete', consequence)}`;
}
