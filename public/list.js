import './notices.js';
import { onDrawn } from './parts.js';
import { keepPlace } from './place.js';

const RETRIES = 2;

/** A node that is busy making thumbnails refuses some, so ask again before settling for the tile. */
async function watch(picture) {
  for (let attempt = 0; attempt <= RETRIES; attempt++) {
    if (!picture.complete) {
      await new Promise((resolve) => (picture.onload = picture.onerror = resolve));
    }
    if (picture.naturalWidth > 0) {
      picture.className = 'loaded';
      return;
    }
    picture.className = 'missing';
    if (attempt === RETRIES) return;
    await new Promise((resolve) => setTimeout(resolve, 1500 * (attempt + 1)));
    picture.setAttribute('src', picture.getAttribute('src'));
  }
}

onDrawn((part) => part.querySelectorAll('.thumbnail img').forEach(watch));
keepPlace();

// A page that Back brings out of memory holds the search that left it, and not the one that its rows answer.
addEventListener(
  'pageshow',
  ({ persisted }) => persisted && document.querySelector('[role="search"]')?.reset(),
);
