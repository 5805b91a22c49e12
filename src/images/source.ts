import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { open, rm, stat, type FileHandle } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { borrowBuffer, returnBuffer } from '../blob/buffer-pool.js';
import { BlobfarmError } from '../blob/errors.js';
import { formatSize, MB } from '../blob/quantities.js';
import type { Body } from '../cache/body.js';
import { HEAD_SIZE, sourceFormatOf, UnfitSource, type SourceFormat } from './source-format.js';

/** Enough for the JPEG of a phone or a camera, which a temporary file would slow down. */
const HELD_WHOLE_UP_TO = 16 * MB;

/** Never above what is held whole: an SVG in a file may draw on the files beside it. */
const MAX_SIZES: Partial<Record<SourceFormat, number>> = { svg: 4 * MB, ico: HELD_WHOLE_UP_TO };

/** A picture where sharp can read it. */
export interface Source {
  readonly format: SourceFormat;
  /** The bytes, or the path of a file that holds them. */
  readonly input: Buffer | string;
}

export async function sizeOf({ input }: Source): Promise<number> {
  return typeof input === 'string' ? (await stat(input)).size : input.length;
}

/** Fewer bytes than `length` where the source ends. */
export async function sliceOf({ input }: Source, start: number, length: number): Promise<Buffer> {
  if (typeof input !== 'string') return input.subarray(start, start + length);
  const handle = await open(input);
  try {
    const { buffer, bytesRead } = await handle.read(Buffer.alloc(length), 0, length, start);
    return buffer.subarray(0, bytesRead);
  } finally {
    await handle.close();
  }
}

type Use<Result> = (source: Source) => Promise<Result>;

/**
 * Lends the bytes to `use`: from memory if they are few, else from a temporary file. Reading stops at the first
 * bytes if they are not those of a picture.
 */
export async function withSource<Result>(
  bytes: Body['bytes'],
  size: number,
  use: Use<Result>,
): Promise<Result> {
  if (Buffer.isBuffer(bytes)) return use(sourceIn(bytes));
  return size <= HELD_WHOLE_UP_TO ? inMemory(bytes, size, use) : inFile(bytes, size, use);
}

async function inMemory<Result>(
  bytes: AsyncIterable<Buffer>,
  size: number,
  use: Use<Result>,
): Promise<Result> {
  const buffer = borrowBuffer(HELD_WHOLE_UP_TO);
  try {
    let filled = 0;
    let format: SourceFormat | undefined;
    for await (const piece of bytes) {
      // A piece that has it all needs no copy: it stays ours for as long as this loop does not move on.
      if (piece.length === size) return await use(sourceIn(piece));
      filled += piece.copy(buffer, filled);
      if (filled >= HEAD_SIZE) format ??= fitFormatOf(buffer, size);
    }
    const input = buffer.subarray(0, filled);
    return await use({ format: format ?? fitFormatOf(input, size), input });
  } finally {
    returnBuffer(buffer);
  }
}

function sourceIn(input: Buffer): Source {
  return { format: fitFormatOf(input, input.length), input };
}

function fitFormatOf(head: Buffer, size: number): SourceFormat {
  const format = sourceFormatOf(head);
  const maxSize = MAX_SIZES[format] ?? Infinity;
  if (size > maxSize) {
    throw new UnfitSource(`An ${format.toUpperCase()} above ${formatSize(maxSize)} is not resized.`);
  }
  return format;
}

/** Not the copy in the cache folder: that may be damaged at any moment, and sharp would not notice. */
async function inFile<Result>(bytes: AsyncIterable<Buffer>, size: number, use: Use<Result>): Promise<Result> {
  const path = join(tmpdir(), `blobfarm-${randomUUID()}.tmp`);
  const handle = await open(path, 'wx+', 0o600).catch(cannotSpool);
  try {
    const input = await withoutName(handle, path);
    return await use({ format: await spool(bytes, size, handle), input });
  } finally {
    await handle.close();
    await rm(path, { force: true, maxRetries: 3 });
  }
}

async function spool(bytes: AsyncIterable<Buffer>, size: number, handle: FileHandle): Promise<SourceFormat> {
  let head = Buffer.alloc(0);
  let format: SourceFormat | undefined;
  for await (const piece of bytes) {
    if (!format) head = Buffer.concat([head, piece.subarray(0, HEAD_SIZE)]);
    if (head.length >= HEAD_SIZE) format ??= fitFormatOf(head, size);
    await handle.writeFile(piece).catch(cannotSpool);
  }
  return format ?? fitFormatOf(head, size);
}

/** Linux can open a file again by its descriptor. It then needs no name, and not even `kill -9` leaves it. */
async function withoutName(handle: FileHandle, path: string): Promise<string> {
  const byDescriptor = `/proc/self/fd/${handle.fd}`;
  if (!existsSync(byDescriptor)) return path;
  await rm(path);
  return byDescriptor;
}

function cannotSpool(cause: unknown): never {
  throw new BlobfarmError('internal', "The picture cannot be written to the node's temporary folder.", {
    cause,
  });
}
