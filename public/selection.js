import { ask, onClick } from './dialogs.js';
import { onSubmit, say, statusOf } from './forms.js';
import { confirmDone } from './notices.js';
import { onDrawn, refresh } from './parts.js';
import { counted } from './sizes.js';

const CHANGED = 'It has changed since you selected it.';
const FAULTS_SHOWN = 3;

const boxes = () => [...document.querySelectorAll('.files tbody [type="checkbox"]')];
const selected = () => boxes().filter(({ checked }) => checked);
const nameOf = (rows) => (rows.length === 1 ? rows[0].label : counted(rows.length, 'item'));

/** The rows as they were when the dialog opened. The page behind it may be drawn anew meanwhile. */
let chosen = [];

function showSelection() {
  const all = document.querySelector('#select-all');
  if (!all) return;
  const count = selected().length;
  document.querySelector('#selection > span').textContent = `${count} selected`;
  for (const button of document.querySelectorAll('[data-opens]')) button.disabled = count === 0;
  all.checked = count > 0 && count === boxes().length;
  all.indeterminate = count > 0 && !all.checked;
}

function choose(formId, rows) {
  chosen = rows;
  ask(formId, nameOf(rows));
}

onDrawn(showSelection);
document.addEventListener('change', ({ target }) => {
  if (target.id === 'select-all') for (const box of boxes()) box.checked = target.checked;
  showSelection();
});
onClick('[data-opens]', ({ dataset }) =>
  choose(
    dataset.opens,
    selected().map((box) => ({ ...box.dataset })),
  ),
);

/**
 * Runs `act` for each selected row, with the form's values as they were when it was sent. A row that fails does not stop
 * the others, and stays selected. Closing the dialog stops after the file in hand. A delete gives the FileGuids
 * that would undo it.
 */
export function forEachSelected(formId, doneWord, act) {
  onSubmit(`#${formId}`, async (_, form, __, signal) => {
    const rows = chosen;
    const values = Object.fromEntries(new FormData(form));
    const done = new Map();
    const faults = [];
    for (const [index, row] of rows.entries()) {
      if (signal.aborted) break;
      say(statusOf(form), `${index + 1} of ${rows.length}…`);
      try {
        done.set(row, await act(row, values, signal));
      } catch (error) {
        faults.push(`${row.label}: ${error.status === 412 ? CHANGED : error.message}`);
      }
    }
    const keys = new Set([...done.keys()].map(({ key }) => key));
    for (const box of selected()) box.checked = !keys.has(box.dataset.key);
    showSelection();

    const left = rows.filter((row) => !done.has(row));
    const words = `${doneWord} ${nameOf([...done.keys()])}.`;
    // Half an Undo would pass for a whole one.
    const deleted = [...done.values()].every(Array.isArray) ? [...done.values()].flat() : [];
    if (left.length === 0) return confirmDone(words, { deleted, dialog: form.closest('dialog') });
    const tally = `${done.size} done, ${left.length} not. ${faults.slice(0, FAULTS_SHOWN).join(' ')}`.trim();
    if (signal.aborted) return confirmDone(`Stopped: ${tally}`, { deleted, isFault: true });
    await (done.size > 0 ? confirmDone(words, { deleted }) : refresh().catch(() => {}));
    if (!signal.aborted) choose(formId, left);
    throw new Error(tally);
  });
}
