import { request, requestJson } from './api.js';
import './list.js';
import { forEachSelected } from './selection.js';

const { bucket, prefix: here } = document.querySelector('#folder').dataset;

function pageUnder(prefix, cursor = '') {
  return requestJson(`/api/files?${new URLSearchParams({ bucket, prefix, cursor, pageSize: 1000 })}`);
}

async function filesUnder(prefix) {
  const found = [];
  for (let cursor = ''; cursor !== null;) {
    const { files, next } = await pageUnder(prefix, cursor);
    found.push(...files);
    cursor = next;
  }
  return found;
}

forEachSelected('move', 'Moved', async ({ fileGuid, etag, rest, prefix }, values, signal) => {
  const to = { bucket: values.bucket.trim(), prefix: values.folder.replace(/^\/+/, '') };
  if (to.prefix && !to.prefix.endsWith('/')) to.prefix += '/';
  if (to.bucket === bucket && to.prefix === here) throw new Error('It is in that folder already.');
  const move = (guid, path, headers) =>
    request(`/api/files/${guid}`, {
      method: 'PATCH',
      headers,
      json: { bucket: to.bucket, path: to.prefix + path },
    });
  if (fileGuid) return void (await move(fileGuid, rest, { 'If-Match': etag }));
  if (to.bucket === bucket && to.prefix.startsWith(prefix))
    throw new Error('A folder cannot be moved into itself.');
  const files = await filesUnder(prefix);
  for (const [moved, file] of files.entries()) {
    const tally = `${moved} of its ${files.length} files moved.`;
    if (signal.aborted) throw new Error(tally);
    await move(file.fileGuid, file.path.slice(here.length)).catch(({ message }) => {
      throw new Error(`${tally} ${message}`);
    });
  }
});

forEachSelected('delete', 'Deleted', async ({ fileGuid, etag, prefix }) => {
  if (fileGuid) {
    await request(`/api/files/${fileGuid}`, { method: 'DELETE', headers: { 'If-Match': etag } });
    return [fileGuid];
  }
  // The node only counts what it deletes. A folder too large for one page of the list gets no Undo.
  const { files } = await pageUnder(prefix);
  const route = `/api/buckets/${bucket}/files?${new URLSearchParams({ prefix })}`;
  const { deleted } = await requestJson(route, { method: 'DELETE' });
  return deleted === files.length ? files.map((file) => file.fileGuid) : undefined;
});

forEachSelected('restore', 'Restored', async ({ fileGuid }) => {
  await request(`/api/files/${fileGuid}/restore`, { method: 'POST', json: {} });
});

forEachSelected('purge', 'Purged', async ({ fileGuid }) => {
  // A purge would also erase a file that someone has restored since this page was loaded.
  const { versions } = await requestJson(`/api/files/${fileGuid}/versions`);
  if (!versions[0]?.deletedDate) throw new Error('It has been restored since this page was loaded.');
  await request(`/api/files/${fileGuid}?purge=1`, { method: 'DELETE' });
});

if (document.querySelector('#upload')) await import('./upload.js');
