// Sends one file, and finds out what became of it when no answer says so.
import { requestJson, sendForm } from './api.js';
import { sendResumably } from './resumable.js';

/** As on the command line: a smaller file is soon sent again. */
const RESUMABLE_ABOVE = 16 * 1024 * 1024;

/** Progress is reported late, so the last bytes may have left just before Cancel, and their commit be under way. */
const SECOND_LOOK_AFTER = 1000;
const LOOK_PATIENCE = 10_000;

export const WAITING = 'The connection is lost. Trying again…';

/** Not crypto.randomUUID, which a page lacks over plain HTTP. */
export function newFileGuid() {
  const bytes = crypto.getRandomValues(new Uint8Array(16));
  bytes[6] = (bytes[6] & 0x0f) | 0x40;
  bytes[8] = (bytes[8] & 0x3f) | 0x80;
  return hexOf(bytes).replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

/**
 * Resolves once the file is stored, even if the signal came too late to prevent that. It never replaces a file.
 * `details` may hold `private`, `bucket` and `path`. Attempts with the same `fileGuid` make one file between them;
 * without one, the file goes by tus, where the upload's URL does that job.
 *
 * A failure that `isInDoubt` may have stored the file. Any that has `recheck` can ask about that again later.
 */
export async function storeFile(file, details, { fileGuid, ...options }) {
  const headers = { 'If-None-Match': '*' };
  if (file.size > RESUMABLE_ABOVE || !fileGuid) {
    const isStored = await sendResumably(file, { ...options, metadata: details, headers }).catch((error) => {
      throw error.status === 412 ? new Error(`Another file has the path "${details.path}".`) : error;
    });
    if (isStored) return;
  }
  if (!fileGuid) return void (await sendForm('POST', '/api/files', file, { ...options, query: details }));
  await sendForm('PUT', `/api/files/${fileGuid}`, file, { ...options, headers, query: details }).catch(
    // Nobody else knows the FileGuid, so a 412 is the work of an earlier attempt.
    (error) => error.status === 412 || settle(error, () => recordOf(fileGuid), options.signal),
  );
}

/** As `storeFile`, for new bytes of a file that is there. Resolves to the record that they made, if it is known. */
export async function storeOver(fileGuid, file, options = {}) {
  const ownRecord = async () => {
    const record = await recordOf(fileGuid);
    return record && record.version !== options.version && (await holds(record, file)) ? record : undefined;
  };
  try {
    if (file.size > RESUMABLE_ABOVE && (await sendResumably(file, { ...options, metadata: { fileGuid } })))
      return await ownRecord().catch(() => undefined);
    return await sendForm('PUT', `/api/files/${fileGuid}`, file, options);
  } catch (error) {
    // The version in the way may be that of an attempt whose answer was lost. Browsers repeat one unasked.
    if (error.status === 412) return (await ownRecord().catch(() => undefined)) ?? Promise.reject(error);
    if (file.size > RESUMABLE_ABOVE) throw error;
    return settle(error, ownRecord, options.signal);
  }
}

/** Resolves to what `find` gives if a request that failed has stored its file after all. */
async function settle(error, find, signal) {
  if (error.status >= 400 && error.status < 500) throw error;
  let isInDoubt = error.hasLeft && signal?.aborted;
  try {
    let found = await find();
    if (!found && signal?.aborted)
      found = await new Promise((resolve) => setTimeout(resolve, SECOND_LOOK_AFTER)).then(find);
    if (found) return found;
  } catch {
    isInDoubt = true;
  }
  throw Object.assign(error, { isInDoubt, recheck: find });
}

function recordOf(fileGuid) {
  return requestJson(`/api/files/${fileGuid}`, { signal: AbortSignal.timeout(LOOK_PATIENCE) }).catch(
    (error) => (error.code === 'not-found' ? undefined : Promise.reject(error)),
  );
}

/** The browser hashes only what it holds in memory, and not over plain HTTP. Name and size must then do. */
async function holds(record, file) {
  if (record.name.normalize() !== file.name.normalize() || record.size !== file.size) return false;
  if (!crypto.subtle || file.size > RESUMABLE_ABOVE) return true;
  return record.sha256 === hexOf(await crypto.subtle.digest('SHA-256', await file.arrayBuffer()));
}

function hexOf(bytes) {
  return Array.from(new Uint8Array(bytes), (byte) => byte.toString(16).padStart(2, '0')).join('');
}

/** For an upload that failed or was cancelled. */
export function wordsForFailure({ message, isInDoubt }) {
  return isInDoubt ? `${message} The node did not say whether it was stored.` : message;
}
