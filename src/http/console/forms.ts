import { html, type Content, type Markup } from './html.js';

/** A form that a script sends to the API. Its status line is where the script says how that went. */
export function scriptedForm(id: string, fields: Content): Markup {
  return html`<form id="${id}" class="action with-script">
    ${fields}
    <p role="status"></p>
  </form>`;
}

export function replaceForm(): Markup {
  return scriptedForm(
    'replace',
    html`<label class="grow">Replace with <input type="file" name="file" required /></label>
      <button>Replace</button>
      <progress value="0" aria-label="Upload" hidden></progress>`,
  );
}
