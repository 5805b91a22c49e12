import type { Account } from '../../auth/access.js';
import type { FileVersion } from '../../blob/model.js';
import { DAY, HOUR, SECOND } from '../../blob/quantities.js';
import type { ImageLimits } from '../../images/variant-request.js';
import { copyable, scriptedForm } from './forms.js';
import { html, part, type Markup } from './html.js';
import { needsConverting } from './previews.js';
import type { Readers } from './readers.js';
import { isResizable } from './thumbnails.js';

const USUAL_WIDTHS = [320, 640, 1280];
const LIFETIMES = { '1 hour': HOUR, '1 day': DAY, '7 days': 7 * DAY, '30 days': 30 * DAY };

export interface Sharing {
  /** The file's own URL. The script adds the origin, which behind a proxy only the browser knows. */
  readonly path: string;
  readonly account: Account;
  readonly readers: Readers;
  readonly limits: ImageLimits;
}

export function sharingOf(file: FileVersion, { path, account, readers, limits }: Sharing): Markup {
  const lifetimes = Object.entries(LIFETIMES).map(
    ([label, lifetime]) => html`<option value="${lifetime / SECOND}">${label}</option>`,
  );
  const signing = html`<label class="grow">
      Sign a link for
      <select name="expiresIn">
        ${lifetimes}
      </select>
    </label>
    <button>Make link</button>`;
  return html`<section
    id="share"
    class="card stack"
    data-key-end="${account.kind === 'key' && account.key.expiresDate}"
  >
    <h2>Share</h2>
    ${copyable('URL', html`<input value="${path}" readonly />`)}
    ${part('url', html`<p class="muted hint">The URL does not expire. ${readers.ofFile}</p>`)}
    ${part('tag', !file.private && isResizable(file) && pictureTag(file, path, limits))}
    ${scriptedForm('sign', signing)}
    <div id="signed" class="stack" hidden>
      ${copyable('Signed link', html`<input readonly aria-describedby="link-end link-readers" />`)}
      <p id="link-end" class="hint">This link ends at <time></time>.</p>
    </div>
    ${part('link', html`<p id="link-readers" class="muted hint with-script">${readers.ofLink}</p>`)}
  </section>`;
}

/** HTML as text. The script adds a srcset, from those of the allowed widths that the picture turns out to have. */
function pictureTag(file: FileVersion, path: string, { imageSizes, maxImageSide }: ImageLimits): Markup {
  const isAnyWidth = imageSizes.length === 0;
  const allowed = imageSizes.flatMap(({ width, height }) => (width && !height ? [width] : []));
  const widths = [...new Set(isAnyWidth ? USUAL_WIDTHS : allowed)]
    .filter((width) => width <= maxImageSide)
    .sort((one, other) => one - other);
  const tag = `<img src="${html`${path}`.text}" alt="">`;
  return html`<div
    id="tag"
    data-path="${path}"
    data-version="${file.version}"
    data-widths="${widths.join(' ')}"
    ${isAnyWidth && 'data-any-width'}
    ${needsConverting(file) && 'data-needs-converting hidden'}
  >
    ${copyable('HTML', html`<textarea rows="6" readonly>${tag}</textarea>`)}
  </div>`;
}
