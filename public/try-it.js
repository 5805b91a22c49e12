import { request } from './api.js';
import { onSubmit, replaceFile, say } from './forms.js';

const INTERVAL = 700;
const ROWS = 8;
/** Of a larger file only the start is asked for, so that trying a film does not fill the network. */
const LARGEST_FETCHED = 16 * 1024 * 1024;
const TIER_WORDS = { client: 'Browser (304)', memory: 'Memory', disk: 'Disk', database: 'Database' };

const form = document.querySelector('#trial');
const answers = document.querySelector('#answers');
const status = form?.querySelector('[role="status"]');
const canvas = document.querySelector('.trial canvas');
let running;

/** The browser's own cache is left out and the ETag is sent by hand, or a 304 would be shown as a 200. */
async function ask(fileGuid, etag, isLarge, signal) {
  const headers = { ...(etag && { 'If-None-Match': etag }), ...(isLarge && { Range: 'bytes=0-65535' }) };
  const startedAt = performance.now();
  const response = await request(`/cache?FileGuid=${fileGuid}`, { cache: 'no-store', headers, signal });
  const milliseconds = performance.now() - startedAt;
  // A cache in front of the node adds an entry of its own to this header.
  const [, node = '?', tier] =
    /^"?(.*?)"?; (?:hit|fwd=).*?detail=(\w+)/.exec(response.headers.get('Cache-Status')) ?? [];
  const wholeSize = response.headers.get('Content-Range')?.split('/')[1];
  const size = Number(wholeSize ?? response.headers.get('Content-Length'));
  return { response, milliseconds, node, tier, size, etag: response.headers.get('ETag') };
}

function show({ node, tier, etag, milliseconds }, visitor, isChanged) {
  const row = answers.insertRow(0);
  const cell = (tag, className, textContent) =>
    row.insertCell().appendChild(Object.assign(document.createElement(tag), { className, textContent }));
  row.classList.toggle('changed', isChanged);
  cell('span', '', visitor);
  cell('span', '', node);
  cell('span', 'badge', TIER_WORDS[tier] ?? 'Unknown').dataset.tier = tier;
  cell('code', '', etag?.slice(-7, -1) ?? '');
  cell('span', '', `${Math.round(milliseconds)} ms`).parentElement.className = 'number';
  answers.rows[ROWS]?.remove();
}

/** Draws the very bytes that came, if they are a picture. */
async function draw(bytes) {
  const picture = await createImageBitmap(bytes).catch(() => undefined);
  canvas.hidden = !picture;
  if (!picture) return;
  canvas.height = Math.max(1, (canvas.width * picture.height) / picture.width);
  canvas.getContext('2d').drawImage(picture, 0, 0, canvas.width, canvas.height);
  picture.close();
}

async function keepAsking(fileGuid, signal) {
  let last;
  let heldEtag;
  let isLarge = false;
  for (let turn = 0; !signal.aborted; turn++) {
    const isReturning = turn % 2 === 1;
    try {
      const answer = await ask(fileGuid, isReturning && heldEtag, isLarge, signal);
      const isNew = answer.etag !== last?.etag;
      if (answer.response.status !== 304) isLarge = answer.size > LARGEST_FETCHED;
      const bytes = await (isLarge ? answer.response.body?.cancel() : answer.response.blob());
      if (isNew) await draw(bytes);
      show(answer, isReturning ? 'Returning' : 'New', isNew && last !== undefined);
      say(status, '');
      if (isReturning || !heldEtag) heldEtag = answer.etag;
      last = answer;
    } catch (error) {
      if (!signal.aborted) say(status, error.message, { isFault: true });
    }
    await new Promise((resolve) => setTimeout(resolve, INTERVAL));
  }
}

function setRunning(shouldRun) {
  running?.abort();
  running = shouldRun ? new AbortController() : undefined;
  form.querySelector('button').textContent = shouldRun ? 'Stop' : 'Start';
  if (shouldRun) keepAsking(form.elements.fileGuid.value, running.signal);
}

onSubmit('#trial', () => setRunning(!running));
form?.addEventListener('change', () => {
  answers.replaceChildren();
  canvas.hidden = true;
  setRunning(running !== undefined);
});

onSubmit('#replace', async ({ file }, replaceForm) => {
  const [option] = form.elements.fileGuid.selectedOptions;
  const { name } = file.files[0];
  await replaceFile(replaceForm, option.value);
  option.text = name;
  return 'Replaced.';
});
