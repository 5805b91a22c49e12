import { html, type Content, type Markup } from './html.js';

/**
 * A form that a script sends to the API. Its status line is where the script says how that went. Without
 * `autocomplete`, Back or a reload would fill it with what it held before, as if that were the file's.
 */
export function scriptedForm(id: string, fields: Content): Markup {
  return html`<form id="${id}" class="action with-script" autocomplete="off">
    ${fields}
    <p role="status"></p>
  </form>`;
}

export function replaceForm(): Markup {
  return scriptedForm(
    'replace',
    html`<label class="grow">Replace with <input type="file" name="file" required /></label>
      <button>Replace</button>
      <button type="button" name="cancel" aria-label="Cancel replacing" hidden>Cancel</button>
      <progress value="0" aria-label="Upload" hidden></progress>`,
  );
}

/** A question about a subject that a script fills in. The harmless button has the focus. */
export function confirmation(id: string, verb: string, consequence: string, isDangerous = true): Markup {
  const buttons = html`<span class="grow"></span>
    <button type="button" data-closes autofocus>Cancel</button>
    <button class="${isDangerous && 'danger'} primary">${verb}</button>`;
  return html`<dialog class="card" aria-labelledby="${id}-question">
    <div class="stack">
      <h2 id="${id}-question">${verb} <bdi></bdi>?</h2>
      <p>${consequence}</p>
      ${scriptedForm(id, buttons)}
    </div>
  </dialog>`;
}

export function copyable(label: string, field: Markup): Markup {
  return html`<div class="action copyable">
    <label class="grow">${label} ${field}</label>
    <button class="with-script" aria-live="polite">Copy<span class="unseen"> ${label}</span></button>
  </div>`;
}
