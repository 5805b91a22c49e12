import { has, type Account } from '../../auth/access.js';
import type { FileVersion } from '../../blob/model.js';
import { formatSize } from '../../blob/quantities.js';
import { scriptedForm } from './forms.js';
import { html, part, type Markup } from './html.js';
import { timeOf } from './time.js';

/** `url` is the file's own, and `earlier` its versions before the current one. */
export function historyPanel(account: Account, url: string, earlier: readonly FileVersion[]): Markup {
  const items = earlier.map(({ version, name, content, lastModifiedDate }) => {
    const download = html`<a class="button" href="${url}&version=${version}&download=1" download
      >Download</a
    >`;
    const restore = html`<button class="with-script" form="restore" value="${version}">Restore</button>`;
    return html`<li class="row wrap">
      <p class="grow"><bdi>${name}</bdi>, ${formatSize(content.size)}<br />${timeOf(lastModifiedDate)}</p>
      ${has(account, 'read') && download} ${has(account, 'write') && restore}
    </li>`;
  });
  const list =
    items.length > 0
      ? html`<ol class="versions stack">
          ${items}
        </ol>`
      : html`<p class="muted">No earlier version is kept.</p>`;
  return html`<section id="history" class="card stack">
    <h2>History</h2>
    ${has(account, 'write') && scriptedForm('restore', '')} ${part('history', list)}
  </section>`;
}
