/** Where the console is mounted; empty on a node of its own. */
export const base = document.documentElement.dataset.base;

const UNREACHABLE = 'The node could not be reached.';

/** How long a cancelled upload waits for its answer, once all of its bytes have left. */
export const LAST_ANSWER_PATIENCE = 10_000;

/** What a node says in a problem document or on a page. A balancer's refusal is neither. */
function problemIn(text) {
  try {
    return { ...JSON.parse(text) };
  } catch {
    const page = new DOMParser().parseFromString(text, 'text/html');
    return { detail: page.querySelector('main [role="alert"]')?.textContent };
  }
}

function wordsFor(status, detail) {
  if (status === 401) return 'You are signed out. Reload the page to sign in again.';
  if (status === 412) return 'The file has changed since this page was loaded. Reload the page.';
  return detail || (status === 413 ? 'A proxy refused the file as too large.' : `The answer was ${status}.`);
}

export function refusal(status, text) {
  const { code, detail } = problemIn(text);
  return Object.assign(new Error(wordsFor(status, detail)), { status, code });
}

/** Resolves to the response, or rejects with words that can be shown. */
export async function request(path, { json, ...options } = {}) {
  const headers = { ...(json && { 'Content-Type': 'application/json' }), ...options.headers };
  const response = await fetch(base + path, { ...options, headers, body: JSON.stringify(json) }).catch(() => {
    throw new Error(
      options.method ? `${UNREACHABLE} The change may have been made all the same.` : UNREACHABLE,
    );
  });
  if (response.status >= 400) throw refusal(response.status, await response.text());
  return response;
}

export async function requestJson(path, options) {
  return (await request(path, options)).json();
}

/**
 * Not fetch, which reports no progress. A form, because a host application's body parsers leave it alone.
 * Resolves to the answer's JSON. A failure without an answer has `hasLeft` if all of the bytes are known to have.
 */
export function sendForm(method, path, file, { query, headers = {}, signal, onProgress } = {}) {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const sending = new XMLHttpRequest();
    let hasLeft = false;
    const fail = (words) => reject(Object.assign(new Error(words), { hasLeft }));
    sending.open(method, `${base}${path}?${new URLSearchParams({ name: file.name, ...query })}`);
    for (const [name, value] of Object.entries(headers)) sending.setRequestHeader(name, value);
    // Or Firefox tries to read a proxy's answer as XML.
    sending.responseType = 'text';
    sending.upload.onprogress = ({ loaded, total }) => {
      hasLeft = loaded === total;
      onProgress?.(loaded / total);
    };
    sending.onload = () => {
      const { status, responseText } = sending;
      const isOurs = status < 300 && /json/.test(sending.getResponseHeader('Content-Type'));
      if (isOurs) resolve(JSON.parse(responseText));
      else reject(refusal(status, responseText));
    };
    sending.onerror = () => fail('The connection broke, or the file could not be read.');
    sending.onabort = () => fail('Cancelled.');
    // Hanging up cannot call back bytes that have left. It would only lose the answer.
    signal?.addEventListener('abort', () =>
      hasLeft ? setTimeout(() => sending.abort(), LAST_ANSWER_PATIENCE) : sending.abort(),
    );
    const form = new FormData();
    form.append('file', file);
    sending.send(form);
  });
}
