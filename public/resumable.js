// A tus 1.0 client: as much of it as the console needs.
import { base, LAST_ANSWER_PATIENCE, refusal } from './api.js';

const TUS = { 'Tus-Resumable': '1.0.0' };
const LONGEST_PAUSE = 3000;

/** A connection can be lost without either end being told. */
const STALLED_AFTER = 60_000;

/** Resolves to the request when it has ended, however it did. Its status is 0 if no answer came. */
function exchange(method, url, headers, { body, signal, onSent }) {
  signal?.throwIfAborted();
  const sending = new XMLHttpRequest();
  const abort = () => sending.abort();
  let timer;
  sending.open(method, url);
  sending.responseType = 'text';
  for (const [name, value] of Object.entries({ ...TUS, ...headers })) sending.setRequestHeader(name, value);
  function moved({ loaded }) {
    clearTimeout(timer);
    // The last answer waits for the commit, which may have to read the whole file.
    if (loaded < body.size) timer = setTimeout(abort, STALLED_AFTER);
    onSent(loaded);
  }
  if (body) {
    sending.upload.onprogress = moved;
    timer = setTimeout(abort, STALLED_AFTER);
  }
  signal?.addEventListener('abort', abort);
  return new Promise((resolve) => {
    sending.onloadend = () => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
      resolve(sending);
    };
    sending.send(body);
  });
}

const hasCode = (answer, code) => answer.responseText.includes(`"code":"${code}"`);

/** A 409 without a code is tus's own: the offset has moved. */
function isPassing({ status, responseText }) {
  return [0, 408, 502, 503, 504].includes(status) || (status === 409 && !responseText.includes('"code"'));
}

/** As a POST, because the refusal of a HEAD would come without its reason. */
const askOffset = (url, signal) => exchange('POST', url, { 'X-HTTP-Method-Override': 'HEAD' }, { signal });

/** The question also stops a PATCH that the node is still reading, so a no stays a no. */
async function hasBecomeFile(url) {
  const answer = await askOffset(url, AbortSignal.timeout(LAST_ANSWER_PATIENCE));
  if (answer.status === 401 || isPassing(answer)) throw refusal(answer.status, answer.responseText);
  return answer.getResponseHeader('Blobfarm-File-Guid') !== null;
}

function encodeMetadata(metadata) {
  const base64 = (value) => btoa(String.fromCharCode(...new TextEncoder().encode(value)));
  return Object.entries(metadata)
    .map(([name, value]) => `${name} ${base64(String(value))}`)
    .join();
}

/**
 * Goes on through any outage until the signal fires, and resolves to true once the file is stored, even if the signal
 * came too late. Resolves to false, with nothing sent, if the farm still has a node of an earlier release.
 */
export async function sendResumably(file, { metadata, headers, signal, onProgress, onWaiting }) {
  let pause = 0;

  /** False after a failure that may pass, once it is time to try again. */
  async function succeeded(answer) {
    signal?.throwIfAborted();
    if (answer.status >= 200 && answer.status < 300) return true;
    if (!isPassing(answer)) throw refusal(answer.status, answer.responseText);
    // A browser reports a file that has changed on disk as it does a lost connection.
    await file
      .slice(0, 1)
      .arrayBuffer()
      .catch(() =>
        Promise.reject(new Error('The file has changed, or can no longer be read. Choose it again.')),
      );
    onWaiting?.();
    pause = Math.min(2 * pause || 100, LONGEST_PAUSE);
    await new Promise((resolve) => setTimeout(resolve, pause));
    return false;
  }

  const creation = {
    ...headers,
    'Upload-Length': file.size,
    'Upload-Metadata': encodeMetadata({ filename: file.name, filetype: file.type, ...metadata }),
  };
  let answer;
  do {
    // Without the signal: an upload that is created all the same could not be terminated.
    answer = await exchange('POST', `${base}/api/uploads`, creation, {});
    if (hasCode(answer, 'upgrade-pending') || hasCode(answer, 'unknown-route')) return false;
  } while (answer.status !== 201 && !(await succeeded(answer)));
  // An empty file is whole from the start.
  if (answer.getResponseHeader('Blobfarm-File-Guid')) return true;

  const url = answer.getResponseHeader('Location');
  const terminate = () =>
    void fetch(url, { method: 'DELETE', headers: TUS, keepalive: true }).catch(() => {});
  addEventListener('pagehide', terminate);
  let hasLeft = false;
  try {
    for (let offset = 0; ;) {
      const patch = { 'Content-Type': 'application/offset+octet-stream', 'Upload-Offset': offset };
      const onSent = (sent) => {
        hasLeft = offset + sent === file.size;
        onProgress?.((offset + sent) / file.size);
      };
      answer = await exchange('PATCH', url, patch, { body: file.slice(offset), signal, onSent });
      while (!(await succeeded(answer))) answer = await askOffset(url, signal);
      if (answer.getResponseHeader('Blobfarm-File-Guid')) return true;
      const stored = Number(answer.getResponseHeader('Upload-Offset') ?? NaN);
      if (!(stored < file.size)) throw refusal(answer.status, '');
      if (stored > offset) pause = 0;
      offset = stored;
    }
  } catch (error) {
    // Before the termination, which makes the node forget what became of the upload.
    const isStored = await hasBecomeFile(url).catch(() => undefined);
    if (isStored) return true;
    if (isStored === undefined && hasLeft)
      throw Object.assign(error, { isInDoubt: true, recheck: () => hasBecomeFile(url) });
    terminate();
    throw error;
  } finally {
    removeEventListener('pagehide', terminate);
  }
}
