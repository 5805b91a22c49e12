// Asks for a file as a visitor would, and lists the answers.
import { request } from './api.js';

const ROWS = 8;
const TIER_WORDS = { client: 'Browser (304)', memory: 'Memory', disk: 'Disk', database: 'Database' };
const FAILURE_WORDS = { 404: 'Not found', 503: 'Unavailable' };

/** Of a larger file only the start is asked for, so that trying a film does not fill the network. */
const LARGEST_FETCHED = 16 * 1024 * 1024;

/** A node needs up to three seconds to say that its database hangs. */
const HEADERS_WITHIN = 5000;
const BODY_WITHIN = 30_000;

const table = document.querySelector('#answers');

/** Enough of it to tell two versions apart. */
export const shortEtag = (etag) => etag?.slice(-7, -1) ?? 'none';

/** The browser's own cache is left out and the ETag is sent by hand, or a 304 would be shown as a 200. */
export async function ask(fileGuid, { heldEtag, isLarge, signal: stopped }) {
  const headers = {
    ...(heldEtag && { 'If-None-Match': heldEtag }),
    ...(isLarge && { Range: 'bytes=0-65535' }),
  };
  const silent = new AbortController();
  const timer = setTimeout(() => silent.abort(), HEADERS_WITHIN);
  const signal = AbortSignal.any([stopped, silent.signal, AbortSignal.timeout(BODY_WITHIN)]);
  const startedAt = performance.now();
  try {
    const response = await request(`/cache?FileGuid=${fileGuid}`, { cache: 'no-store', headers, signal });
    clearTimeout(timer);
    return { milliseconds: performance.now() - startedAt, ...(await read(response)) };
  } catch (error) {
    clearTimeout(timer);
    return { milliseconds: performance.now() - startedAt, error };
  }
}

/** `bytes` is there only if they are the whole file. */
async function read(response) {
  const { headers, status } = response;
  // A cache in front of the node adds an entry of its own to this header.
  const [, node = '?', tier] =
    /^"?(.*?)"?; (?:hit|fwd=).*?detail=(\w+)/.exec(headers.get('Cache-Status')) ?? [];
  // A proxy that compresses makes the ETag weak, and If-Match takes no weak one.
  const answer = { node, tier, etag: headers.get('ETag')?.replace(/^W\//, '') };
  if (status === 304) return answer;
  const isLarge =
    Number(headers.get('Content-Range')?.split('/')[1] ?? headers.get('Content-Length')) > LARGEST_FETCHED;
  if (status === 200 && !isLarge) return { ...answer, isLarge, bytes: await response.blob() };
  await response.body?.cancel();
  return { ...answer, isLarge };
}

export function list({ node, tier, etag, milliseconds, error }, visitor, isChanged) {
  const row = table.insertRow(0);
  const cell = (tag, className, textContent) =>
    row.insertCell().appendChild(Object.assign(document.createElement(tag), { className, textContent }));
  const failure =
    error && (error.status ? (FAILURE_WORDS[error.status] ?? `Error ${error.status}`) : 'No answer');
  row.classList.toggle('changed', isChanged);
  cell('span', '', visitor);
  cell('span', '', node ?? '');
  cell('span', 'badge', failure ?? TIER_WORDS[tier] ?? 'Unknown').dataset.tier = error ? 'none' : tier;
  cell('code', '', error ? '' : shortEtag(etag));
  cell('span', '', `${Math.round(milliseconds)} ms`).parentElement.className = 'number';
  table.rows[ROWS]?.remove();
}

export function emptyList() {
  table.replaceChildren();
}
