// Brings a page up to date in place. A reload would end its uploads, and lose what has been typed.
import { base, request } from './api.js';

const PATIENCE = 10_000;

const partsOf = (page) =>
  new Map([...page.querySelectorAll('[data-part]')].map((part) => [part.dataset.part, part]));

const parts = partsOf(document);
/** As the node sent them, before any script or visitor changed them. */
const markups = new Map([...parts].map(([name, part]) => [name, part.innerHTML]));
const listeners = [];
let lastRefresh = Promise.resolve();

/** Calls `prepare` with the page now, and later with each part that is drawn anew. */
export function onDrawn(prepare) {
  listeners.push(prepare);
  prepare(document);
}

/** One at a time, or an earlier answer could overtake a later one. */
export function refresh() {
  return (lastRefresh = lastRefresh.then(redrawChanged, redrawChanged));
}

async function redrawChanged() {
  const path = location.pathname.slice(base.length) + location.search;
  const response = await request(path, { signal: AbortSignal.timeout(PATIENCE) });
  const page = new DOMParser().parseFromString(await response.text(), 'text/html');
  document.title = page.title;
  for (const [name, fresh] of partsOf(page)) {
    if (!parts.has(name) || markups.get(name) === fresh.innerHTML) continue;
    markups.set(name, fresh.innerHTML);
    redraw(parts.get(name), fresh);
  }
}

/** Whatever the visitor has typed, ticked, opened or focused stays so. */
function redraw(part, fresh) {
  const focused = document.activeElement;
  const earlier = controlsOf(part);
  part.replaceChildren(...fresh.childNodes);
  for (const [key, control] of controlsOf(part)) {
    const before = earlier.get(key);
    if (!before) continue;
    if (before.open) control.open = true;
    if (before.checked !== before.defaultChecked) control.checked = before.checked;
    if (before.matches('input:not([readonly], [type="checkbox"])') && before.value !== before.defaultValue)
      control.value = before.value;
    if (before === focused) control.focus({ preventScroll: true });
  }
  for (const prepare of listeners) prepare(part);
}

function controlsOf(part) {
  const keyOf = (control) => control.id || `${control.form?.id} ${control.name} ${control.dataset.key}`;
  return new Map([...part.querySelectorAll('[id], [name]')].map((control) => [keyOf(control), control]));
}

// Back may bring a page out of the browser's memory, just as it was left.
addEventListener('pageshow', ({ persisted }) => {
  if (persisted && parts.size > 0) refresh().catch(() => location.reload());
});
