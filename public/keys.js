import { request, requestJson } from './api.js';
import './copying.js';
import { confirmEach } from './dialogs.js';
import { onSubmit } from './forms.js';
import { confirmDone } from './notices.js';

const dialog = document.querySelector('#secret');
const fields = dialog.querySelectorAll('[data-field]');

// The key is not done with until its secret has been seen, so the browser asks before it leaves the dialog.
onSubmit('#new-key', async ({ name, bucket, prefix, expiresIn }, form) => {
  const json = {
    name: name.value,
    permissions: new FormData(form).getAll('permission'),
    bucket: bucket.value.trim() || null,
    prefix: prefix.value || null,
    expiresIn: expiresIn.value || null,
  };
  const key = await requestJson('/api/keys', { method: 'POST', json });
  for (const field of fields) field.value = key[field.dataset.field];
  form.reset();
  dialog.showModal();
  await new Promise((resolve) => dialog.addEventListener('close', resolve, { once: true }));
  for (const field of fields) field.value = '';
  await confirmDone(`Made the key ${key.name}.`);
});

confirmEach('revoke', 'Revoked the key', (keyId) => request(`/api/keys/${keyId}`, { method: 'DELETE' }));
