import { createHash } from 'node:crypto';
import type { Stats } from 'node:fs';
import type { ByteRange } from '../blob/file-row.js';
import { BLOCK_SIZE, type SharedFile } from './shared-file.js';

/** Changes whenever anything writes to a file, even if its size and modification time are put back. */
export function fingerprintOf({ ino, size, mtimeMs, ctimeMs }: Stats): string {
  return `${ino} ${size} ${mtimeMs} ${ctimeMs}`;
}

/** A finished file in the cache folder, open for reading. */
export class DiskCopy {
  constructor(
    readonly file: SharedFile,
    private readonly opened: Stats,
    readonly size: number,
    readonly sha256: string | null,
  ) {}

  /** Whether it is still in the folder, untouched. */
  isInPlace(): boolean {
    const now = this.file.stats();
    return now !== undefined && now.nlink > 0 && this.isUntouched(now);
  }

  /** Ends early, with every byte so far right, if the file is damaged meanwhile. Pieces are only lent. */
  read(range: ByteRange): AsyncIterable<Buffer> {
    return this.file.use((block) => this.blocks(block, range));
  }

  async matchesHash(): Promise<boolean> {
    if (this.sha256 === null) return true;
    const hash = createHash('sha256');
    for await (const piece of this.read({ start: 0, end: this.size })) hash.update(piece);
    return hash.digest('hex') === this.sha256;
  }

  private async *blocks(block: Buffer, { start, end }: ByteRange): AsyncGenerator<Buffer> {
    for (let position = start; position < end; position += BLOCK_SIZE) {
      const piece = block.subarray(0, end - position);
      // Asked after the read, so that it vouches for the bytes that were read.
      const now = (await this.file.readInto(piece, position)) ? this.file.stats() : undefined;
      if (!now || !this.isUntouched(now)) return;
      yield piece;
    }
  }

  /** Removal moves the change time too, but leaves the bytes to those who have the file open. */
  private isUntouched(now: Stats): boolean {
    const { size, mtimeMs, ctimeMs } = this.opened;
    return now.size === size && now.mtimeMs === mtimeMs && (now.ctimeMs === ctimeMs || now.nlink === 0);
  }
}
