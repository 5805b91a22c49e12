import { onSubmit, replaceFile, say } from './forms.js';
import { Trial } from './trial.js';

const INTERVAL = 700;

/** A hung node holds up only its own requests. A browser has six connections, and the rest of the page needs some. */
const MOST_IN_FLIGHT = 4;

const NOT_FOUND = 'The file has been deleted, or you may no longer read it.';

const form = document.querySelector('#trial');
const status = form?.querySelector('[role="status"]');
const chosenOption = () => form.elements.fileGuid.selectedOptions[0];

let trial = form && new Trial(chosenOption());
let picked = new AbortController();
let running;

async function keepAsking(signal) {
  let inFlight = 0;
  async function askOnce() {
    inFlight++;
    const answer = await trial.ask(signal);
    inFlight--;
    if (answer?.error?.status === 404) say(status, NOT_FOUND, { isFault: true });
    else if (answer && !answer.error) say(status, 'Asking…');
  }
  while (!signal.aborted) {
    if (inFlight < MOST_IN_FLIGHT) askOnce();
    await new Promise((resolve) => setTimeout(resolve, INTERVAL));
  }
}

function setRunning(shouldRun) {
  running?.abort();
  running = shouldRun ? new AbortController() : undefined;
  form.querySelector('button').textContent = shouldRun ? 'Stop' : 'Start';
  if (shouldRun) keepAsking(running.signal);
  return shouldRun ? 'Asking…' : 'Stopped.';
}

onSubmit('#trial', () => setRunning(!running));
form?.addEventListener('change', () => {
  picked.abort();
  picked = new AbortController();
  trial = new Trial(chosenOption());
  say(status, running ? setRunning(true) : '');
});

onSubmit('#replace', async ({ file }, replaceForm) => {
  const [replaced, { signal }] = [trial, picked];
  const { name } = file.files[0];
  const { value: fileGuid, dataset } = replaced.option;
  const showCurrent = () => replaced.ask(signal, { mayReturn: false });
  // Only the version that the panel has shown: a plain PUT would bring a deleted file back, and as a public one.
  const headers = { 'If-Match': dataset.etag };
  const { wasCancelled } = await replaceFile(replaceForm, fileGuid, headers, dataset.version).catch(
    async (error) => {
      throw error.status === 412 ? new Error(conflictWords(await showCurrent())) : error;
    },
  );
  await showCurrent();
  return `Replaced with ${name}${wasCancelled ? ' before it could be cancelled' : ''}.`;
});

function conflictWords(answer) {
  if (answer?.error?.status === 404) return `Nothing was replaced. ${NOT_FOUND}`;
  const advice =
    answer && !answer.error ? ' Its new version is below. Press Replace again to overwrite that.' : '';
  return `Nothing was replaced, because the file has changed meanwhile.${advice}`;
}
