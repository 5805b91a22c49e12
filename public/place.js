// The way back from a file's page to the very spot in the list or folder where the file was opened.
import { base } from './api.js';
import { keep, take } from './tab-storage.js';

/** For a list or a folder. */
export function keepPlace() {
  const place = take('place');
  if (place?.isReturning && place.url === location.href) scrollTo(0, place.top);
  addEventListener('pagehide', () => keep('place', { url: location.href, top: scrollY }));
}

/** The list or folder that led to this page, if one did. It will open where it was left. */
export function wayBack() {
  const path = document.referrer.split('?')[0].replace(location.origin + base, '');
  if (!/^(\/?|\/console\/buckets\/[^/]+)$/.test(path) || !document.referrer) return undefined;
  keep('place', { ...take('place'), isReturning: true });
  return document.referrer;
}
