import { announce, dismiss } from './notices.js';
import { storeOver, WAITING, wordsForFailure } from './send-file.js';
import { whileUnderWay } from './under-way.js';

export function say(status, words, { isFault = false } = {}) {
  // The same words again would be read out again.
  if (status.textContent !== words) status.textContent = words;
  status.classList.toggle('fault', isFault);
}

export const statusOf = (form) => form.querySelector('[role="status"]');

/**
 * Runs `act` in place of sending a form, and shows the words that it gives or throws. The selector also
 * holds for forms that are drawn later. The signal fires when the form's dialog is closed.
 */
export function onSubmit(selector, act) {
  document.addEventListener('submit', async (event) => {
    const form = event.target;
    if (!form.matches(selector)) return;
    event.preventDefault();
    // Not `disabled`, which would take the keyboard's focus off the button.
    if (form.ariaBusy) return;
    const closing = new AbortController();
    form.closest('dialog')?.addEventListener('close', () => closing.abort(), { once: true });
    form.ariaBusy = 'true';
    say(statusOf(form), '');
    dismiss();
    try {
      const words = await whileUnderWay(async () =>
        act(form.elements, form, event.submitter, closing.signal),
      );
      say(statusOf(form), words ?? '');
    } catch (error) {
      if (form.checkVisibility()) say(statusOf(form), error.message, { isFault: true });
      else announce(error.message, { isFault: true });
    }
    form.ariaBusy = null;
  });
}

/**
 * Sends the file that is picked in a replace form, and resolves as `storeOver` does. `version` is the one that it is to
 * replace. The result also says whether Cancel was pressed in vain.
 */
export async function replaceFile(form, fileGuid, headers, version) {
  const { file: picker, cancel } = form.elements;
  const [file] = picker.files;
  const progress = Object.assign(form.querySelector('progress'), { hidden: false, value: 0 });
  const stopper = new AbortController();
  const { signal } = stopper;
  const tell = (words) => say(statusOf(form), signal.aborted ? 'Cancelling…' : words);
  function onProgress(share) {
    progress.value = share;
    tell('');
  }
  cancel.hidden = false;
  cancel.onclick = () => {
    stopper.abort(new Error('Cancelled.'));
    tell('');
  };
  // What is picked meanwhile would look as if it were on its way.
  picker.disabled = true;
  try {
    const options = { headers, version, signal, onProgress, onWaiting: () => tell(WAITING) };
    const record = await storeOver(fileGuid, file, options);
    form.reset();
    return { record, wasCancelled: signal.aborted };
  } catch (error) {
    throw Object.assign(error, { message: wordsForFailure(error) });
  } finally {
    picker.disabled = false;
    if (document.activeElement === cancel) picker.focus();
    progress.hidden = cancel.hidden = true;
  }
}
