import { base, request } from './api.js';
import { onDrawn } from './parts.js';

/** A browser does not tell why a picture failed, so the node is asked once more, for its words. */
async function giveUp(media) {
  const excuse = media.nextElementSibling;
  media.hidden = true;
  if (media.dataset.converted) {
    const reason = await request(media.dataset.converted.slice(base.length)).then(
      () => '',
      ({ message }) => message,
    );
    excuse.querySelector('span').textContent = reason;
  }
  excuse.hidden = false;
}

/** A picture that the browser cannot read may be one that the node can, such as a HEIC that is called a JPEG. */
function onFailure(media) {
  const { converted } = media.dataset;
  if (converted && !media.getAttribute('src').startsWith(converted)) media.src = converted;
  else giveUp(media);
}

onDrawn((part) => {
  const media = part.querySelector('.preview :is(img, video, audio)');
  media?.addEventListener('error', () => onFailure(media));
  // It may have failed before this script arrived.
  if (part === document && (media?.error || (media?.complete && media.naturalWidth === 0))) onFailure(media);
});

/** For a row of an existing table that has no date or version: only its bytes can show that it has changed. */
export function reloadPicture() {
  const picture = document.querySelector('.preview img:not([hidden])');
  if (picture?.complete)
    picture.src = `${picture.getAttribute('src').replace(/&at=\d+$/, '')}&at=${Date.now()}`;
}
