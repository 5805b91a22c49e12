import { parseContentType } from '../blob/content-type.js';
import { findContentType, SNIFFED_BYTES, sniff } from '../blob/find-content-type.js';
import { BlobfarmError } from '../blob/errors.js';
import type { FileGuid } from '../blob/file-guid.js';
import { parseFileName } from '../blob/file-name.js';
import type { FileDetails, FileRow } from '../blob/file-row.js';
import { formatSize } from '../blob/quantities.js';
import type { FileWriter, Publication, Published } from './store.js';

export interface Upload {
  readonly fileGuid: FileGuid;
  readonly bytes: AsyncIterable<Buffer>;
  /** Without one, a file keeps its name, and a new file is named after its FileGuid. */
  readonly name?: string | undefined;
  /** Without one, it is found from the first bytes, then from the name. */
  readonly contentType?: string | undefined;
  /** Read once every upload has arrived, because a form may say it last. Undefined leaves it as it is. */
  readonly private?: boolean | undefined;
  /** Runs under the write lock, and may throw to refuse. */
  approve?(current: FileRow | undefined, details: FileDetails): void;
}

/** Stores all of the uploads or none. Together they may hold `maxSize` bytes. */
export async function storeUploads(
  writer: FileWriter,
  uploads: AsyncIterable<Upload> | Iterable<Upload>,
  maxSize: number,
): Promise<Published[]> {
  const publications: Publication[] = [];
  let size = 0;
  const count = (piece: Buffer): void => {
    size += piece.length;
    if (size > maxSize) throw tooLarge(maxSize);
  };
  try {
    for await (const upload of uploads) publications.push(await prepare(writer, upload, count));
    return await writer.publish(publications);
  } finally {
    await Promise.all(publications.map(({ content }) => content.release()));
  }
}

export function tooLarge(maxSize: number): BlobfarmError {
  return new BlobfarmError(
    'too-large',
    `An upload may hold at most ${maxSize} bytes (${formatSize(maxSize)}).`,
  );
}

export function writerOf(store: { readonly writer: FileWriter | undefined }): FileWriter {
  if (store.writer) return store.writer;
  throw new BlobfarmError('read-only', 'This node serves an existing table, which it only reads.');
}

async function prepare(
  writer: FileWriter,
  upload: Upload,
  count: (piece: Buffer) => void,
): Promise<Publication> {
  const givenName = upload.name === undefined ? undefined : parseFileName(upload.name);
  const givenType = upload.contentType === undefined ? undefined : parseContentType(upload.contentType);

  let head = Buffer.alloc(0);
  async function* watched(): AsyncGenerator<Buffer> {
    for await (const piece of upload.bytes) {
      count(piece);
      if (head.length < SNIFFED_BYTES)
        head = Buffer.concat([head, piece.subarray(0, SNIFFED_BYTES - head.length)]);
      yield piece;
    }
  }
  const content = await writer.stage(upload.fileGuid, watched());
  const sniffed = givenType ? undefined : await sniff(head);

  return {
    content,
    describe(current) {
      const name = givenName ?? current?.name ?? upload.fileGuid;
      const contentType = givenType ?? findContentType(sniffed, name);
      const details = { name, contentType, private: upload.private ?? current?.private ?? false };
      upload.approve?.(current, details);
      return details;
    },
  };
}
