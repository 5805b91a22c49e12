// Which version of its file the page shows, and which version each change applies to.
import { request } from './api.js';
import { say, statusOf } from './forms.js';
import { announce } from './notices.js';
import { refresh } from './parts.js';

const INTERVAL = 2000;
const PATIENCE = 10_000;
const CHANGED = 'The file has changed since you began, so this was not done. Look at it, and try again.';

const file = document.querySelector('#file');
const warning = document.querySelector('#file-status');

/** `{ version, etag, name, listing }`, as the page has them now. */
export const shown = () => ({ ...document.querySelector('#shown').dataset });

/** For each form that has been begun, the version that the page showed then. */
const begunAt = new WeakMap();
/** From a version to the one that this page made of it. */
const ownSuccessors = new Map();
let lastChange = Promise.resolve();
let changesUnderWay = 0;

export function begin(form) {
  begunAt.set(form, shown());
}

file.addEventListener('input', ({ target: { form } }) => {
  if (form && !begunAt.has(form)) begin(form);
});

/**
 * Runs `send` with the version to change, after the page's earlier changes have ended. That is the version at which the
 * form was begun, or what this page has made of it since; never one from elsewhere. `send` gives the new record.
 */
export async function change(form, send, signal) {
  let target = begunAt.get(form) ?? shown();
  const earlier = lastChange;
  const { promise, resolve: end } = Promise.withResolvers();
  lastChange = Promise.all([earlier, promise]);
  if (changesUnderWay++ > 0) say(statusOf(form), 'Waiting for the change before this one…');
  try {
    await new Promise((resolve, reject) => {
      earlier.then(resolve);
      signal?.addEventListener('abort', () => reject(new Error('Cancelled.')));
    });
    say(statusOf(form), '');
    while (ownSuccessors.has(target.version)) target = ownSuccessors.get(target.version);
    const record = await send({ version: target.version, headers: { 'If-Match': target.etag } });
    begunAt.delete(form);
    if (record?.fileGuid !== file.dataset.fileGuid) return record;
    await showCurrent();
    if (shown().version === record.version) ownSuccessors.set(target.version, shown());
    return record;
  } catch (error) {
    await showCurrent();
    if (error.status !== 412) throw error;
    begunAt.delete(form);
    throw new Error(CHANGED, { cause: error });
  } finally {
    changesUnderWay--;
    end();
  }
}

function showHealth(error) {
  const isGone = error?.status === 404;
  document.body.classList.toggle('gone', isGone);
  const words = isGone ? 'This file is no longer there.' : `This page may be out of date. ${error?.message}`;
  say(warning, error ? words : '', { isFault: error !== undefined });
}

const showCurrent = () => refresh().then(() => showHealth(), showHealth);

async function look() {
  const response = await request(file.dataset.versionPath, { signal: AbortSignal.timeout(PATIENCE) });
  const current = await response.text();
  const { version } = shown();
  if (current === version) return;
  await refresh();
  const isOwn = changesUnderWay > 0 || ownSuccessors.has(version);
  if (!isOwn && shown().version !== version) announce('The file has changed. This is its new version.');
}

/** Keeps the page true to changes that are made elsewhere, for as long as it can be seen. */
export async function follow(onUnmarked) {
  for (;;) {
    await new Promise((resolve) => {
      setTimeout(resolve, INTERVAL);
      document.onvisibilitychange = resolve;
    });
    if (document.hidden) continue;
    await look().then(() => showHealth(), showHealth);
    if (!shown().etag) onUnmarked();
  }
}
