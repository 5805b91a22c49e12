// The line at the foot of every page that says what has just been done, and may offer to undo a delete.
import { request } from './api.js';
import { refresh } from './parts.js';
import { counted } from './sizes.js';
import { keep, take } from './tab-storage.js';
import { untilIdle, whileUnderWay } from './under-way.js';

/** A screen reader takes words that are there from the start for part of the page, and does not announce them. */
const AFTER_ARRIVAL = 200;

const notice = document.querySelector('#notice');
const undo = notice.querySelector('#undo');
let restorable = [];

/** `deleted` holds the FileGuids that Undo brings back. */
export function announce(words, { deleted = [], isFault = false } = {}) {
  notice.querySelector('[role="status"]').textContent = words;
  notice.classList.toggle('failed', isFault);
  restorable = deleted;
  undo.hidden = deleted.length === 0 || !('mayRestore' in notice.dataset);
}

export const dismiss = () => announce('');

/** For a control that has gone with what it acted on. The keyboard would otherwise start again at the top. */
function catchFocus() {
  const focused = document.activeElement;
  if (focused === document.body || focused.disabled || !focused.checkVisibility())
    notice.focus({ preventScroll: true });
}

/** Shows the page as it is after a change, closes the dialog that asked for it, and confirms it. */
export async function confirmDone(words, { dialog, ...options } = {}) {
  const hint = await refresh().then(
    () => '',
    () => ' Reload the page to see it.',
  );
  dialog?.close();
  announce(words + hint, options);
  catchFocus();
}

/** Goes to another page once nothing is under way on this one, and confirms the change there. */
export function confirmAt(url, words, { replace = false, ...options } = {}) {
  untilIdle().then(() => {
    keep('notice', { words, options });
    location[replace ? 'replace' : 'assign'](url);
  });
}

async function restore(fileGuids) {
  announce('Restoring…');
  const failures = new Map();
  for (const fileGuid of fileGuids) {
    await request(`/api/files/${fileGuid}/restore`, { method: 'POST', json: {} }).catch((error) => {
      if (error.code !== 'not-deleted') failures.set(fileGuid, error.message);
    });
  }
  const done = `Restored ${counted(fileGuids.length - failures.size, 'file')}`;
  if (failures.size === 0) return confirmDone(`${done}.`);
  const [reason] = failures.values();
  return confirmDone(`${done}, ${failures.size} not. ${reason}`, {
    deleted: [...failures.keys()],
    isFault: true,
  });
}

undo.addEventListener('click', () => whileUnderWay(() => restore(restorable)));
notice.querySelector('#dismiss').addEventListener('click', dismiss);
addEventListener('pagehide', dismiss);

const carried = take('notice');
if (carried) {
  setTimeout(() => {
    announce(carried.words, carried.options);
    if (!undo.hidden) catchFocus();
  }, AFTER_ARRIVAL);
}
