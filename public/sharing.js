// The texts of the Share panel. The node gives paths, since behind a proxy only the browser knows the origin.
import { requestJson } from './api.js';
import './copying.js';
import { onSubmit } from './forms.js';
import { onDrawn } from './parts.js';

const share = document.querySelector('#share');

onSubmit('#sign', async ({ expiresIn }) => {
  const { fileGuid } = document.querySelector('#file').dataset;
  const json = { expiresIn: Number(expiresIn.value) };
  const { url } = await requestJson(`/api/files/${fileGuid}/links`, { method: 'POST', json });
  const link = new URL(url, location.origin);
  const signed = Object.assign(share.querySelector('#signed'), { hidden: false });
  // A link ends with the key that signed it.
  const end = Math.min(link.searchParams.get('expires') * 1000, Date.parse(share.dataset.keyEnd) || Infinity);
  const dateTime = new Date(end).toISOString();
  const textContent = `${dateTime.slice(0, 19).replace('T', ' ')} UTC`;
  Object.assign(signed.querySelector('time'), { dateTime, textContent });
  Object.assign(signed.querySelector('input'), { value: link.href }).focus();
});

/** Of the very variant, so that orientation and every limit of the node are in it. Undefined if there is none. */
function widthOf(url) {
  return new Promise((resolve) => {
    const picture = Object.assign(new Image(), { src: url });
    picture.onload = picture.onerror = () => resolve(picture.naturalWidth || undefined);
  });
}

/** Pictures are never enlarged, so the widths end at the picture's own. */
async function completeTag(tag) {
  const { path, version, widths: listed } = tag.dataset;
  const widths = listed.split(' ').filter(Boolean).map(Number);
  const variant = (width) => `${location.origin}${path}${path.includes('?') ? '&' : '?'}w=${width}`;
  const real = widths.length > 0 ? await widthOf(`${variant(widths.at(-1))}&v=${version}`) : undefined;
  const field = tag.querySelector('textarea');
  if (real) {
    const widest = variant('anyWidth' in tag.dataset ? real : widths.find((width) => width >= real));
    const narrower = widths.filter((width) => width < real).map((width) => `${variant(width)} ${width}w`);
    const candidates = [...narrower, `${widest} ${real}w`].map((line) => `\n${line}`).join();
    const source = 'needsConverting' in tag.dataset ? widest : location.origin + path;
    const sizes = `(max-width: ${real}px) 100vw, ${real}px`;
    field.value = `<img src="${source}" alt="" sizes="${sizes}" srcset="${candidates}">`.replaceAll(
      '&',
      '&amp;',
    );
  }
  tag.hidden = !real && 'needsConverting' in tag.dataset;
  tag.ariaBusy = null;
}

onDrawn((part) => {
  for (const field of part.querySelectorAll('#share [readonly]')) {
    // From the markup, because a browser may put back the value that it had before a reload.
    field.value = field.defaultValue.replace(/^\/|(?<=src=")\//, `${location.origin}/`);
  }
  const tag = part.querySelector('#tag');
  if (!tag) return;
  tag.ariaBusy = 'true';
  completeTag(tag);
});
