import { BlobfarmError } from '../blob/errors.js';
import type { FileGuid } from '../blob/file-guid.js';
import { sniff, SNIFFED_BYTES, type Sniffed } from '../blob/find-content-type.js';
import { formatSize } from '../blob/quantities.js';
import type { FileWriter, Staged } from '../store/store.js';

/** Bytes that are in the database and belong to no version yet. */
export interface StagedBytes extends Staged {
  /** What the first of them say that the file is. */
  sniff(): Promise<Sniffed | undefined>;
}

export interface SizeLimit {
  readonly maxSize: number;
  /** What earlier files of the same request have taken of it. */
  readonly used: number;
}

export async function stageBytes(
  writer: FileWriter,
  fileGuid: FileGuid,
  bytes: AsyncIterable<Buffer>,
  { maxSize, used }: SizeLimit,
): Promise<StagedBytes> {
  let head = Buffer.alloc(0);
  async function* watched(): AsyncGenerator<Buffer> {
    for await (const piece of bytes) {
      used += piece.length;
      if (used > maxSize) throw tooLarge(maxSize);
      if (head.length < SNIFFED_BYTES)
        head = Buffer.concat([head, piece.subarray(0, SNIFFED_BYTES - head.length)]);
      yield piece;
    }
  }
  return { ...(await writer.stage(fileGuid, watched())), sniff: () => sniff(head) };
}

export function tooLarge(maxSize: number): BlobfarmError {
  return new BlobfarmError(
    'too-large',
    `An upload may hold at most ${maxSize} bytes (${formatSize(maxSize)}).`,
  );
}
