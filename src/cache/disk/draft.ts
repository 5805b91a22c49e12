import type { Hash } from 'node:crypto';
import { fstatSync, type Stats } from 'node:fs';
import { mkdir, open, rename, unlink, type FileHandle } from 'node:fs/promises';
import { join } from 'node:path';
import { crc32, deflateRawSync } from 'node:zlib';
import type { ByteRange } from '../../blob/model.js';
import { MB } from '../../blob/quantities.js';
import { newDraftName, type CopyId } from '../copy-id.js';
import { BLOCK_SIZE, SharedFile } from './shared-file.js';

/** The newest blocks stay in memory, so that readers who keep up with the writer never touch the disk. */
const RECENT_BLOCKS = 8;

/** The disk is set to work after this much, so that it writes while the database reads and not afterwards. */
const FLUSH_EVERY = 16 * MB;

// zlib looks for the processor's vector instructions only when it first compresses. They double crc32's speed.
deflateRawSync('');

interface Block extends ByteRange {
  readonly checksum: number;
  bytes: Buffer | undefined;
}

/**
 * A copy that is being written, under a temporary name. Its times move with every write and so cannot show
 * damage; each block has a checksum instead.
 */
export class Draft {
  private readonly blocks: Block[] = [];
  private flushing: Promise<unknown> | undefined;
  private flushedUpTo = 0;

  private constructor(
    private readonly file: SharedFile,
    private readonly path: string,
    private readonly finalPath: string,
  ) {}

  static async create(folder: string, id: CopyId): Promise<Draft> {
    const path = join(folder, newDraftName(id));
    const create = (): Promise<FileHandle> => open(path, 'wx+', 0o640);
    // The folder may be deleted at any moment.
    const handle = await create().catch(() => mkdir(folder, { recursive: true }).then(create));
    return new Draft(new SharedFile(handle), path, join(folder, id.name));
  }

  get size(): number {
    return this.blocks.at(-1)?.end ?? 0;
  }

  async append(piece: Buffer): Promise<void> {
    await this.file.handle.writeFile(piece);
    for (let offset = 0; offset < piece.length; offset += BLOCK_SIZE) {
      const bytes = piece.subarray(offset, offset + BLOCK_SIZE);
      this.blocks.push({ start: this.size, end: this.size + bytes.length, checksum: crc32(bytes), bytes });
      const old = this.blocks.at(-1 - RECENT_BLOCKS);
      if (old) old.bytes = undefined;
    }
    if (this.flushing ?? this.size - this.flushedUpTo < FLUSH_EVERY) return;
    this.flushedUpTo = this.size;
    // A failure stays in `flushing` for the commit to find, because the kernel reports it only once.
    this.flushing = this.file.handle.datasync().then(() => (this.flushing = undefined));
    this.flushing.catch(() => undefined);
  }

  /**
   * `arrived(end)` waits until the bytes before `end` have been appended, and is false if they never will be.
   * Ends early then, and at a damaged block. Pieces are only lent.
   */
  read(range: ByteRange, arrived: (end: number) => Promise<boolean>): AsyncIterable<Buffer> {
    return this.file.use((buffer) => this.follow(buffer, range, arrived));
  }

  /** Checks, stamps, flushes and renames. Gives the state of the finished file, and its bytes to `hash`. */
  async commit(stamp: Date | null, hash?: Hash): Promise<Stats> {
    const { handle } = this.file;
    if (stamp) await handle.utimes(new Date(), stamp);
    const before = fstatSync(handle.fd);
    let checked = 0;
    for await (const piece of this.file.use((buffer) => this.readBack(buffer))) {
      checked += piece.length;
      hash?.update(piece);
    }
    await this.flushing;
    await handle.sync();
    const after = fstatSync(handle.fd);
    if (checked === this.size && after.size === this.size && after.ctimeMs === before.ctimeMs) {
      await rename(this.path, this.finalPath);
      // Renaming moves the change time, so the other two must vouch for this last moment.
      const renamed = fstatSync(handle.fd);
      if (renamed.size === after.size && renamed.mtimeMs === after.mtimeMs) return renamed;
      await unlink(this.finalPath);
    }
    throw new Error(`${this.path} was changed by someone else.`);
  }

  async abandon(): Promise<void> {
    await unlink(this.path).catch(() => undefined);
  }

  /** Readers who are under way carry on. */
  close(): void {
    this.file.release();
  }

  private async *follow(
    buffer: Buffer,
    { start, end }: ByteRange,
    arrived: (end: number) => Promise<boolean>,
  ): AsyncGenerator<Buffer> {
    for (let position = start, index = 0; position < end && (await arrived(position + 1)); index++) {
      const block = this.blocks[index];
      if (!block) return;
      if (block.end <= position) continue;
      const bytes = block.bytes ?? (await this.fromDisk(block, buffer));
      if (!bytes) return;
      yield bytes.subarray(position - block.start, end - block.start);
      position = block.end;
    }
  }

  private async *readBack(buffer: Buffer): AsyncGenerator<Buffer> {
    for (const block of this.blocks) {
      const bytes = await this.fromDisk(block, buffer);
      if (!bytes) return;
      yield bytes;
    }
  }

  private async fromDisk(block: Block, buffer: Buffer): Promise<Buffer | undefined> {
    const bytes = buffer.subarray(0, block.end - block.start);
    return (await this.file.readInto(bytes, block.start)) && crc32(bytes) === block.checksum
      ? bytes
      : undefined;
  }
}
