import { onSubmit, say, statusOf } from './forms.js';
import { confirmDone } from './notices.js';

document.addEventListener('click', ({ target }) =>
  target.closest('[data-closes]')?.closest('dialog').close(),
);

/** Calls `act` with the element that was clicked, also if that is drawn later. */
export function onClick(selector, act) {
  document.addEventListener('click', ({ target }) => {
    const clicked = target.closest(selector);
    if (clicked) act(clicked);
  });
}

/** Opens the dialog that holds a form, with the subject of its question. */
export function ask(formId, subject) {
  const form = document.getElementById(formId);
  const dialog = form.closest('dialog');
  dialog.querySelector('h2 bdi').textContent = subject;
  say(statusOf(form), '');
  if (!dialog.open) dialog.showModal();
}

/** Each button with `data-ID` asks in the dialog of the form ID. On a yes, `act` gets that attribute's value. */
export function confirmEach(id, done, act) {
  let chosen;
  onClick(`[data-${id}]`, ({ dataset }) => {
    chosen = { value: dataset[id], name: dataset.name ?? dataset[id] };
    ask(id, chosen.name);
  });
  onSubmit(`#${id}`, async (_, form) => {
    const { value, name } = chosen;
    await act(value);
    await confirmDone(`${done} ${name}.`, { dialog: form.closest('dialog') });
  });
}
