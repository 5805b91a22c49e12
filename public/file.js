import { base, request } from './api.js';
import { onSubmit, replaceFile } from './forms.js';

const { fileGuid, etag } = document.querySelector('#file').dataset;
const record = `/api/files/${fileGuid}`;
// So that a page left open cannot undo what someone else has done since.
const headers = { 'If-Match': etag };

async function change(json) {
  await request(record, { method: 'PATCH', headers, json });
  location.reload();
}

onSubmit('#rename', ({ name }) => change({ name: name.value }));
onSubmit('#privacy', (fields) => change({ private: fields.private.value === 'true' }));
onSubmit('#replace', async (_, form) => {
  await replaceFile(form, fileGuid, headers);
  location.reload();
});

const dialog = document.querySelector('dialog');
document.querySelector('#ask-delete')?.addEventListener('click', () => dialog.showModal());
document.querySelector('#keep')?.addEventListener('click', () => dialog.close());
onSubmit('#delete', async () => {
  await request(record, { method: 'DELETE', headers });
  location.replace(`${base}/`);
});

onSubmit('#sign', async ({ expiresIn }) => {
  const json = { expiresIn: Number(expiresIn.value) };
  const { url } = await (await request(`${record}/links`, { method: 'POST', json })).json();
  const signed = Object.assign(document.querySelector('#signed'), { hidden: false });
  Object.assign(signed.querySelector('input'), { value: location.origin + url }).focus();
});

const { path } = document.querySelector('#share').dataset;
for (const copyable of document.querySelectorAll('.copyable')) {
  const field = copyable.querySelector('[readonly]');
  const button = copyable.querySelector('button');
  // From the markup, because a browser may put back the value that it had before a reload.
  field.value = field.defaultValue.replaceAll(path, () => location.origin + path);
  button.addEventListener('click', async () => {
    const isCopied = await copy(field);
    button.focus();
    button.firstChild.data = isCopied ? 'Copied' : 'Cannot copy';
  });
  button.addEventListener('blur', () => (button.firstChild.data = 'Copy'));
}

async function copy(field) {
  try {
    await navigator.clipboard.writeText(field.value);
    return true;
  } catch {
    // Over plain HTTP there is no navigator.clipboard.
    field.select();
    return document.execCommand('copy');
  }
}

const preview = document.querySelector('.preview :is(img, video, audio)');
function giveUpPreview() {
  preview.nextElementSibling.hidden = false;
  preview.hidden = true;
}
preview?.addEventListener('error', giveUpPreview);
if (preview?.error || (preview?.complete && preview.naturalWidth === 0)) giveUpPreview();
