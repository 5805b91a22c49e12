import { request, requestJson } from './api.js';
import { confirmEach } from './dialogs.js';
import { onSubmit } from './forms.js';
import { confirmDone } from './notices.js';

const routeOf = (name) => `/api/buckets/${encodeURIComponent(name)}`;

onSubmit('#new-bucket', async (fields, form) => {
  const name = fields.name.value.trim();
  const json = { private: fields.private.checked };
  // The same PUT would change the settings of a bucket that is there.
  const { buckets } = await requestJson('/api/buckets');
  if (buckets.some((bucket) => bucket.name === name)) throw new Error(`There is a bucket "${name}" already.`);
  await request(routeOf(name), { method: 'PUT', json });
  form.reset();
  await confirmDone(`Created the bucket ${name}.`);
});

onSubmit('[data-bucket] form', async (fields, form) => {
  const { bucket } = form.closest('[data-bucket]').dataset;
  const json = {
    private: fields.private.checked,
    quota: fields.quota.value.trim() || null,
    maxFileSize: fields.maxFileSize.value.trim() || null,
    keepHistory: fields.keepHistory.value.trim() || null,
    contentTypes: fields.contentTypes.value.split(/[\s,]+/).filter(Boolean),
  };
  await request(routeOf(bucket), { method: 'PUT', json });
  await confirmDone(`Saved the settings of ${bucket}.`);
});

confirmEach('remove', 'Deleted the bucket', (name) => request(routeOf(name), { method: 'DELETE' }));
