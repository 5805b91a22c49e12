import { requestJson } from './api.js';
import { ask, emptyList, list, shortEtag } from './trial-answers.js';

const RECORD_WITHIN = 10_000;

const figure = document.querySelector('.trial figure');
const canvas = figure?.querySelector('canvas');

/** What the panel has seen of the file that one option names. The option keeps the ETag of the version last shown. */
export class Trial {
  #asked = 0;
  /** The number of the latest request whose answer is shown. A slow node's answer to an earlier one may be older. */
  #shown = 0;
  #drawnEtag;
  /** What the returning visitor's browser has. */
  #heldEtag;
  #isLarge = false;

  constructor(option) {
    this.option = option;
    figure.hidden = true;
    emptyList();
  }

  /** Asks once, as a new visitor or in turn as a returning one. Resolves to the answer, unless the signal has fired. */
  async ask(signal, { mayReturn = true } = {}) {
    const number = ++this.#asked;
    const heldEtag = mayReturn && number % 2 === 0 ? this.#heldEtag : undefined;
    const answer = await ask(this.option.value, { heldEtag, isLarge: this.#isLarge, signal });
    const picture = answer.bytes && !this.#isDrawn(answer) && (await decode(answer.bytes));
    if (signal.aborted) return undefined;

    const isLatest = number > this.#shown;
    const isChanged = isLatest && Boolean(answer.etag) && answer.etag !== this.option.dataset.etag;
    list(answer, heldEtag ? 'Returning' : 'New', isChanged);
    // A large file has been replaced by an empty one, which has no range.
    if (answer.error?.status === 416) this.#isLarge = false;
    if (isLatest && (!answer.error || answer.error.status === 404)) {
      this.#shown = number;
      this.#isLarge = answer.isLarge ?? this.#isLarge;
      if (heldEtag || !this.#heldEtag) this.#heldEtag = answer.etag;
      if (!this.#isDrawn(answer)) this.#draw(picture, answer);
      if (isChanged) this.#relabel(answer.etag);
    }
    if (picture) picture.close();
    return answer;
  }

  /** A row of an existing table may have no ETag, and then any answer may be a new picture. */
  #isDrawn({ etag }) {
    return etag !== undefined && etag === this.#drawnEtag;
  }

  /** Draws the very bytes that came, if they are a picture. */
  #draw(picture, { bytes, etag }) {
    this.#drawnEtag = bytes && etag;
    figure.hidden = !picture;
    if (!picture) return;
    canvas.height = Math.max(1, (canvas.width * picture.height) / picture.width);
    canvas.getContext('2d').drawImage(picture, 0, 0, canvas.width, canvas.height);
    figure.querySelector('code').textContent = shortEtag(etag);
  }

  /** A new version may have a new name. The picker keeps the old one if the record cannot be had. */
  async #relabel(etag) {
    const { option } = this;
    option.dataset.etag = etag;
    const signal = AbortSignal.timeout(RECORD_WITHIN);
    const record = await requestJson(`/api/files/${option.value}`, { signal }).catch(() => undefined);
    if (!record || option.dataset.etag !== etag) return;
    option.text = record.name;
    option.dataset.version = record.version;
  }
}

function decode(bytes) {
  return createImageBitmap(bytes).catch(() => undefined);
}
