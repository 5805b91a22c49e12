import { refusal, request, requestJson } from './api.js';
import { ask, onClick } from './dialogs.js';
import { begin, change, follow, shown } from './file-version.js';
import { onSubmit, replaceFile } from './forms.js';
import { announce, confirmAt } from './notices.js';
import { wayBack } from './place.js';
import { reloadPicture } from './preview.js';
import './sharing.js';

const { fileGuid } = document.querySelector('#file').dataset;
const route = `/api/files/${fileGuid}`;

const patch = (json, headers) => requestJson(route, { method: 'PATCH', headers, json });
const update = (form, json) => change(form, ({ headers }) => patch(json, headers));

onSubmit('#replace', async (_, form) => {
  let words;
  await change(form, async ({ headers, version }) => {
    const { record, wasCancelled } = await replaceFile(form, fileGuid, headers, version);
    words = wasCancelled
      ? 'Replaced before it could be cancelled. History has the earlier version.'
      : 'Replaced.';
    return record ?? { fileGuid };
  });
  announce(words);
});

onSubmit('#rename', async ({ name }, form) => {
  const record = await update(form, { name: name.value });
  announce(`Renamed to ${record.name}.`);
});

onSubmit('#move', async ({ bucket, path }, form, button) => {
  const json = { bucket: bucket.value.trim(), path: path.value };
  const place = `${json.bucket}/${json.path}`;
  if (button?.id === 'duplicate') {
    const copy = await change(form, async ({ version }) => {
      // A copy takes no If-Match.
      if ((await requestJson(route)).version !== version) throw refusal(412, '');
      return requestJson(`${route}/copies`, { method: 'POST', json });
    });
    return confirmAt(copy.fileGuid, `Duplicated to ${place}. This is the copy.`);
  }
  await update(form, json);
  announce(`Moved to ${place}.`);
});

onSubmit('#note', async ({ entry: { value: entry }, text: { value: text } }, form) => {
  await change(form, async ({ headers }) => {
    const { metadata } = await requestJson(route);
    return patch({ metadata: { ...metadata, [entry]: text || undefined } }, headers);
  });
  form.reset();
  announce(`${text ? 'Set' : 'Removed'} the metadata entry ${entry}.`);
});

onSubmit('#privacy', async (_, form, button) => {
  const record = await update(form, { private: button.value === 'true' });
  announce(`The file is now ${record.private ? 'private' : 'public'}.`);
});

onSubmit('#restore', async (_, form, { value: version }) => {
  await change(form, ({ headers }) =>
    requestJson(`${route}/restore`, { method: 'POST', headers, json: { version } }),
  );
  announce('Restored, as a new version.');
});

onClick('#ask-delete', () => {
  begin(document.querySelector('#delete'));
  ask('delete', shown().name);
});
onSubmit('#delete', async (_, form, __, signal) => {
  // After a refusal the dialog still asks about the version that it was opened for.
  const closeIfChanged = (error) => {
    if (error.status === 412) form.closest('dialog').close();
    throw error;
  };
  await change(
    form,
    ({ headers }) => request(route, { method: 'DELETE', headers }).catch(closeIfChanged),
    signal,
  );
  const { name, listing } = shown();
  confirmAt(wayBack() ?? listing, `Deleted ${name}.`, { deleted: [fileGuid], replace: true });
});

follow(reloadPicture);
