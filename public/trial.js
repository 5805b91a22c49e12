import { request } from './api.js';
import { ask, emptyList, list, shortEtag } from './trial-answers.js';

const figure = document.querySelector('.trial figure');
const canvas = figure?.querySelector('canvas');

/** What the panel has seen of the file that one option names. The option keeps the ETag of the version last shown. */
export class Trial {
  #asked = 0;
  /** The number of the latest request whose answer is shown. A slow node's answer to an earlier one may be older. */
  #shown = 0;
  #last;
  #drawnEtag;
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
    const needsDrawing = answer.bytes && (!answer.etag || answer.etag !== this.#drawnEtag);
    const picture = needsDrawing && (await createImageBitmap(answer.bytes).catch(() => undefined));
    if (signal.aborted) return undefined;

    const isLatest = number > this.#shown;
    const isChanged =
      isLatest && !answer.error && this.#last !== undefined && answer.etag !== this.#last.etag;
    list(answer, heldEtag ? 'Returning' : 'New', isChanged);
    if (isLatest && answer.error) this.#failed(number, answer.error);
    else if (isLatest) {
      if (needsDrawing || answer.etag !== this.#drawnEtag) this.#draw(picture, answer);
      if (heldEtag || !this.#heldEtag) this.#heldEtag = answer.etag;
      this.#answered(number, answer);
    }
    if (picture) picture.close();
    return answer;
  }

  #answered(number, answer) {
    this.#shown = number;
    this.#last = { etag: answer.etag };
    this.#isLarge = answer.isLarge ?? this.#isLarge;
    if (!answer.etag || answer.etag === this.option.dataset.etag) return;
    this.option.dataset.etag = answer.etag;
    this.#fetchName();
  }

  #failed(number, { status }) {
    // A large file has been replaced by an empty one, which has no range.
    if (status === 416) this.#isLarge = false;
    if (status !== 404) return;
    this.#shown = number;
    this.#draw(undefined, {});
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

  /** A new version may have a new name. The picker keeps the old one if that cannot be had. */
  async #fetchName() {
    const { option } = this;
    const record = await request(`/api/files/${option.value}`, { signal: AbortSignal.timeout(10_000) })
      .then((response) => response.json())
      .catch(() => undefined);
    if (record) option.text = record.name;
  }
}
