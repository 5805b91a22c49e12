// The rows of the upload form, and the progress of them all.
import { counted, formatSize } from './sizes.js';

const list = document.querySelector('#queue');
const overall = document.querySelector('#overall');
const byName = new Intl.Collator('en', { numeric: true }).compare;

/** In the order of their rows. Each is `waiting`, `sending`, `stored` or `failed`. */
let entries = [];

export const inState = (...states) => entries.filter(({ state }) => states.includes(state));
export const isEmpty = () => entries.length === 0;

/** Each of `added` has a `file` and a `label`, and becomes an entry. They go below the rows that are there. */
export function addEntries(added, onCancel) {
  for (const entry of added.toSorted((one, other) => byName(one.label, other.label))) {
    const item = document.querySelector('#queued-file').content.firstElementChild.cloneNode(true);
    item.querySelector('strong').textContent = entry.label;
    item.querySelector('progress').ariaLabel = entry.label;
    item.querySelector('button').ariaLabel = `Cancel ${entry.label}`;
    item.querySelector('button').addEventListener('click', () => onCancel(entry));
    entries.push(Object.assign(entry, { item, share: 0 }));
    list.append(item);
  }
}

export function removeEntries(gone) {
  const removed = new Set(gone);
  entries = entries.filter((entry) => !removed.has(entry));
  for (const { item } of gone) {
    if (item.contains(document.activeElement)) list.focus({ preventScroll: true });
    item.remove();
  }
  showOverallSoon();
}

export function setState(entry, state, words, share = state === 'stored' ? 1 : 0) {
  const { item } = Object.assign(entry, { state, share });
  item.dataset.state = state;
  item.querySelector('.words').textContent = words;
  item.querySelector('.badge').hidden = !entry.isPrivate;
  item.querySelector('progress').value = share;
  showOverallSoon();
}

let isDue = false;

/** Once for all that changes together, or adding a folder would take the square of its size. */
function showOverallSoon() {
  if (!isDue) queueMicrotask(showOverall);
  isDue = true;
}

function showOverall() {
  isDue = false;
  const sum = (bytesOf) => entries.reduce((total, entry) => total + bytesOf(entry), 0);
  const size = sum(({ file }) => file.size);
  const [stored, failed] = [inState('stored').length, inState('failed').length];
  const files = counted(entries.length, 'file');
  const hasBegun = stored + inState('sending').length > 0;
  const words = hasBegun
    ? `${stored} of ${files} stored, ${formatSize(sum(({ file, share }) => Math.round(file.size * share)))} of ${formatSize(size)}`
    : `${files}, ${formatSize(size)}`;
  overall.hidden = isEmpty();
  overall.querySelector('span').textContent = failed > 0 ? `${words}; ${failed} failed` : words;
  // A file counts for a byte more, so that empty ones move the bar too.
  const value = sum(({ file, share }) => (file.size + 1) * share) / (size + entries.length || 1);
  overall.querySelector('progress').value = value;
}
