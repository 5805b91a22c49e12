import { onIncomingFiles } from './incoming-files.js';
import { confirmAt, confirmDone, dismiss } from './notices.js';
import { refresh } from './parts.js';
import { newFileGuid, storeFile, WAITING, wordsForFailure } from './send-file.js';
import { counted, formatSize } from './sizes.js';
import { whileUnderWay } from './under-way.js';
import { addEntries, inState, isEmpty, removeEntries, setState } from './upload-queue.js';

/** A browser opens six connections to a host; this leaves some for other tabs. */
const AT_ONCE = 3;

const form = document.querySelector('#upload');
const outcome = document.querySelector('#outcome');
const submit = form.querySelector('.primary');
const privacy = form.elements.private;
const isBucketPrivate = privacy.disabled;
const maxSize = Number(form.dataset.maxSize);
const { bucket, prefix } = Object.fromEntries(new URL(form.action).searchParams);
const isInFolder = document.querySelector('#folder') !== null;

function add(files) {
  const added = files.map(({ file, path }) => ({
    ...{ file, path, label: bucket ? path : file.name },
    fileGuid: 'choosesFileGuids' in form.dataset ? newFileGuid() : undefined,
  }));
  if (added.length === 0) return;
  addEntries(added, (entry) => cancel([entry]));
  added.forEach(enqueue);
  outcome.textContent = '';
  submit.scrollIntoView({ block: 'nearest' });
}

function enqueue(entry) {
  const size = formatSize(entry.file.size);
  if (entry.file.size <= maxSize) setState(entry, 'waiting', size);
  else setState(entry, 'failed', `Too large: it has ${size}, and the limit is ${formatSize(maxSize)}.`);
}

/** A row goes only when its file is known not to be stored, or the page has said that it cannot tell. */
function cancel(entries) {
  outcome.textContent = '';
  removeEntries(entries.filter(({ state, recheck }) => state !== 'sending' && !recheck));
  for (const entry of entries) {
    if (entry.state === 'sending') {
      entry.stopper.abort(new Error('Cancelled.'));
      setState(entry, 'sending', 'Cancelling…', entry.share);
    } else if (entry.recheck) whileUnderWay(() => giveUp(entry));
  }
}

async function giveUp(entry) {
  setState(entry, 'sending', 'Cancelling…');
  try {
    if (await entry.recheck()) return setStored(entry, 'Stored before it could be cancelled.');
  } catch {
    outcome.textContent = `The node did not say whether ${entry.label} was stored.`;
  }
  removeEntries([entry]);
}

/** A row with a remark keeps the page open, so that it can be read. */
function setStored(entry, remark) {
  setState(Object.assign(entry, { remark }), 'stored', remark ?? `Stored, ${formatSize(entry.file.size)}`);
}

async function send(entry, isPrivate) {
  const { signal } = (entry.stopper = new AbortController());
  const show = (words, share) => setState(entry, 'sending', signal.aborted ? 'Cancelling…' : words, share);
  const onProgress = (share) => show(`${Math.floor(share * 100)}% of ${formatSize(entry.file.size)}`, share);
  const onWaiting = () => show(WAITING, entry.share);
  onProgress(0);
  try {
    if (!(await entry.recheck?.())) {
      entry.isPrivate ||= isPrivate;
      const details = {
        // Never false, which would make a file public in a private bucket.
        ...(entry.isPrivate && { private: true }),
        ...(bucket && { bucket, path: prefix + entry.path }),
      };
      entry.recheck = undefined;
      await storeFile(entry.file, details, { fileGuid: entry.fileGuid, signal, onProgress, onWaiting });
    }
    if (signal.aborted) setStored(entry, 'Stored before it could be cancelled.');
    else setStored(entry, isPrivate && !entry.isPrivate ? 'Stored before Private was ticked.' : undefined);
  } catch (error) {
    // If the question about the attempt before has failed, that one is still in doubt.
    if (entry.recheck) error.isInDoubt = true;
    else entry.recheck = error.recheck;
    if (signal.aborted && !error.isInDoubt) removeEntries([entry]);
    else setState(entry, 'failed', wordsForFailure(error));
  }
}

async function sendAll() {
  const isPrivate = privacy.checked;
  for (const entry of inState('failed')) enqueue(entry);
  // It holds for the whole batch, and for files that join it on the way.
  submit.ariaDisabled = privacy.disabled = true;
  async function sendWaiting() {
    for (let entry; ([entry] = inState('waiting')).length > 0;) await send(entry, isPrivate);
  }
  await Promise.all(Array.from({ length: AT_ONCE }, sendWaiting));
  submit.ariaDisabled = null;
  privacy.disabled = isBucketPrivate;
  await conclude();
}

async function conclude() {
  const [stored, failed] = [inState('stored'), inState('failed')];
  const words = `Stored ${counted(stored.length, 'file')}.`;
  if (failed.length > 0)
    outcome.textContent = `${stored.length} stored, ${failed.length} not. Press Upload to try those again.`;
  else if (stored.length === 0) outcome.textContent = 'Cancelled.';
  else if (stored.some(({ remark }) => remark) || !form.dataset.listing)
    outcome.textContent = `${stored.length} stored.`;
  else {
    if (!isInFolder) return confirmAt(form.dataset.listing, words);
    removeEntries(stored);
    return confirmDone(words);
  }
  for (const entry of stored) entry.remark = undefined;
  if (isInFolder) await refresh().catch(() => {});
}

form.elements.file.required = false;
onIncomingFiles(form.querySelectorAll('[type="file"]'), add);
form
  .querySelector('#cancel-all')
  .addEventListener('click', () => cancel(inState('waiting', 'sending', 'failed')));

form.addEventListener('submit', (event) => {
  event.preventDefault();
  if (submit.ariaDisabled) return;
  dismiss();
  outcome.textContent = isEmpty() ? 'Choose at least one file.' : '';
  if (!isEmpty()) whileUnderWay(sendAll);
});
