import type { Eventual } from '../blob/eventual.js';
import type { Content, FileVersion } from '../blob/model.js';
import { KB } from '../blob/quantities.js';
import { provesUtf8 } from '../blob/text.js';
import type { Caller } from '../budget/caller.js';
import type { FileCache } from '../cache/file-cache.js';
import { SingleFlight } from '../cache/single-flight.js';

/** One chunk of the usual size. It is the same on every node and in every tier, so that all agree. */
const EXAMINED = 512 * KB;

/**
 * Tells which texts are UTF-8. This is found from the bytes when they are served, and not when they are stored, so it
 * also holds for an existing table, and a file's type stays as it was given.
 */
export class Charsets {
  private readonly known = new WeakMap<Content, boolean>();
  private readonly examining = new SingleFlight<boolean>();

  constructor(private readonly cache: Pick<FileCache, 'resume'>) {}

  /** No promise once it is known. It starts no fill, but follows one that is under way. */
  isUtf8(file: FileVersion, caller: Caller): Eventual<boolean> {
    const { content } = file;
    const known = content.size > 0 && this.known.get(content);
    if (known !== undefined) return known;
    return this.examining.run(
      `${file.fileGuid} ${content.id}`,
      (all) => this.examine(file, all ?? caller),
      caller,
    );
  }

  private async examine(file: FileVersion, caller: Caller): Promise<boolean> {
    const { content } = file;
    const { bytes } = await this.cache.resume(
      file,
      { start: 0, end: Math.min(content.size, EXAMINED) },
      caller,
    );
    const isUtf8 = await provesUtf8(Buffer.isBuffer(bytes) ? [bytes] : bytes);
    if (content.checkable) this.known.set(content, isUtf8);
    return isUtf8;
  }
}
