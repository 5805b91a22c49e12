import type { Request } from 'express';
import type { Keys } from '../../auth/keys.js';
import { PERMISSIONS, type KeyRecord } from '../../blob/key.js';
import { principalOf } from '../credentials.js';
import { confirmation, copyable, scriptedForm } from './forms.js';
import { html, part, type Markup } from './html.js';
import { scopeOf } from './key-scope.js';
import type { Page } from './layout.js';
import { timeOf } from './time.js';

const LIFETIMES = { '': 'Never', '1d': 'In 1 day', '30d': 'In 30 days', '365d': 'In 1 year' };

export async function keysPage(keys: Keys, request: Request): Promise<Page> {
  const all = await keys.list(principalOf(request));
  const body = html`<h1>Keys</h1>
    <div class="columns">
      <div class="stack">
        ${part('keys', all.length > 0 ? all.map(cardOf) : html`<p class="card muted">There are no keys yet.</p>`)}
      </div>
      ${newKeyPanel()}
    </div>
    <dialog id="secret" class="card" aria-labelledby="secret-heading">
      <div class="stack">
        <h2 id="secret-heading">Copy the secret now</h2>
        <p>It is not shown again. The token is for HTTP and this console; the other two are for S3.</p>
        ${copyable('Token', html`<input data-field="token" readonly autocomplete="off" />`)}
        ${copyable('Key ID', html`<input data-field="keyId" readonly autocomplete="off" />`)}
        ${copyable('Secret', html`<input data-field="secret" readonly autocomplete="off" />`)}
        <button class="primary" data-closes>Done</button>
      </div>
    </dialog>
    ${confirmation('revoke', 'Revoke', 'It stops working on every node at once, and so do the links that it signed.')}`;
  return { title: 'Keys', section: 'Keys', script: 'keys', body };
}

function cardOf(key: KeyRecord): Markup {
  const hasExpired = key.expiresDate !== null && Date.parse(key.expiresDate) <= Date.now();
  return html`<section class="card stack">
    <div class="row spread">
      <h2 class="grow" dir="auto">${key.name}</h2>
      ${hasExpired && html`<span class="badge">Expired</span>`}
      <button class="danger with-script" data-revoke="${key.keyId}" data-name="${key.name}">Revoke…</button>
    </div>
    <p>May ${scopeOf(key)}.</p>
    <p class="muted"><code>${key.keyId}</code>, made ${timeOf(new Date(key.createdDate))}</p>
  </section>`;
}

function newKeyPanel(): Markup {
  const permissions = PERMISSIONS.map(
    (name) =>
      html`<label class="check"><input type="checkbox" name="permission" value="${name}" />${name}</label>`,
  );
  const lifetimes = Object.entries(LIFETIMES).map(
    ([value, label]) => html`<option value="${value}">${label}</option>`,
  );
  const fields = html`<label class="whole">Name <input name="name" dir="auto" required /></label>
    <fieldset class="whole">
      <legend>Permissions</legend>
      ${permissions}
    </fieldset>
    <label class="half">Bucket <input name="bucket" placeholder="Every bucket" autocapitalize="off" /></label>
    <label class="half">Prefix <input name="prefix" placeholder="tenant-1/" autocapitalize="off" /></label>
    <label class="half">
      Expires
      <select name="expiresIn">
        ${lifetimes}
      </select>
    </label>
    <button class="primary">Make key</button>`;
  return html`<section class="card stack">
    <h2>New key</h2>
    <noscript><p class="muted">Making a key here takes JavaScript.</p></noscript>
    ${scriptedForm('new-key', fields)}
  </section>`;
}
