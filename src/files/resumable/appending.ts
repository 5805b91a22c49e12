import type { Writer } from '../../auth/access.js';
import { BlobfarmError, hasCode } from '../../blob/errors.js';
import type { FileGuid } from '../../blob/file-guid.js';
import { unknownUpload } from '../../store/failures.js';
import type { UploadLock } from '../../store/uploads.js';
import type { Subject } from '../changes.js';
import type { Uploading, Uploads } from '../uploads.js';
import { inSegments } from './in-segments.js';
import type { Plan, Resumable, ResumableUploads } from './resumable-uploads.js';

export interface Addition extends Uploading {
  readonly lock: UploadLock;
  readonly bytes: AsyncIterable<Buffer>;
}

export interface Finishing extends Pick<Subject, 'precondition'> {
  /** An upload that does not have it is thrown away. */
  readonly sha256?: string | undefined;
}

/** Uploads that grow at their end, and go on from wherever they were cut off. */
export class Appending {
  constructor(
    private readonly resumable: ResumableUploads,
    private readonly uploads: Uploads,
  ) {}

  begin(
    writer: Writer,
    plan: Plan,
    totalSize: number | undefined,
    { precondition }: Finishing,
  ): Promise<Resumable> {
    return this.resumable.begin(writer, plan, { totalSize, precondition });
  }

  /** It asks for no permission. Everything below does. */
  async require(id: string): Promise<Resumable> {
    const upload = await this.resumable.require(id);
    if (upload.location) throw unknownUpload();
    return upload;
  }

  /** While it is held, the upload's size changes only by the holder's own appends. */
  lock(writer: Writer, upload: Resumable): Promise<UploadLock> {
    this.resumable.requireOwn(writer, upload);
    return this.resumable.table.appended.lock(upload.id);
  }

  async declareSize(writer: Writer, upload: Resumable, totalSize: number): Promise<void> {
    this.resumable.requireOwn(writer, upload);
    (await this.resumable.preflight(writer, upload))(totalSize);
    await this.resumable.table.appended.declareSize(upload.id, totalSize);
  }

  /** Gives the new size. After a failure, nearly all that had arrived has been kept. */
  async append(writer: Writer, upload: Resumable, { lock, bytes, ...uploading }: Addition): Promise<number> {
    this.resumable.requireOwn(writer, upload);
    const { id, totalSize = Infinity } = upload;
    const fitsLimits = await this.resumable.preflight(writer, upload);
    function checkSize(size: number): void {
      if (size > totalSize)
        throw new BlobfarmError(
          'too-large',
          `The upload was to have ${totalSize} bytes, but more have come.`,
        );
      fitsLimits(size);
    }
    async function* checked(): AsyncGenerator<Buffer> {
      let size = upload.size;
      for await (const piece of bytes) {
        checkSize((size += piece.length));
        yield piece;
      }
    }
    checkSize(upload.size + (uploading.size ?? 0));
    return this.uploads.admit(uploading, async (memory) => {
      const { table } = this.resumable;
      let offset = upload.size;
      try {
        for await (const segment of inSegments(checked(), lock.signal))
          offset = await table.appended.append(id, { offset, holder: lock.holder, memory }, segment);
      } catch (error) {
        // The bytes have been added by now, and must not become a file.
        if (hasCode(error, 'digest-mismatch')) await table.abort(id);
        throw error;
      }
      if (lock.signal.aborted) throw new BlobfarmError('busy', 'Another request has asked for this upload.');
      return offset;
    });
  }

  /** Makes a file of an upload that has all of its bytes. A second call, on any node, finds that file. */
  async finish(writer: Writer, upload: Resumable, { sha256, precondition }: Finishing): Promise<FileGuid> {
    const { resumable } = this;
    resumable.requireOwn(writer, upload);
    if (upload.fileGuid) return upload.fileGuid;
    try {
      const staged = await this.uploads.admit({}, () => resumable.table.appended.stage(upload));
      if (sha256 !== undefined && sha256 !== staged.content.sha256) {
        await resumable.abort(writer, upload);
        throw new BlobfarmError(
          'digest-mismatch',
          'What arrived does not have the SHA-256 that was announced.',
        );
      }
      return (await resumable.commit(writer, upload, staged, { precondition })).fileGuid;
    } catch (error) {
      const fileGuid = (await resumable.table.find(upload.id).catch(() => undefined))?.fileGuid;
      if (fileGuid) return fileGuid;
      throw error;
    }
  }

  abort(writer: Writer, upload: Resumable): Promise<void> {
    return this.resumable.abort(writer, upload);
  }
}
