import { accountOf, isTiedToBucket, requireRight, type Writer } from '../auth/access.js';
import { requireAllowedType } from '../auth/links.js';
import type { Digests } from '../blob/attributes.js';
import { requireRoom, requireSizeFits, requireTypeFits, unknownBucket } from '../blob/bucket.js';
import type { FileGuid } from '../blob/file-guid.js';
import { nameFromPath } from '../blob/file-name.js';
import { DEFAULT_BUCKET } from '../blob/location.js';
import type { Content } from '../blob/model.js';
import { KB } from '../blob/quantities.js';
import type { Memory } from '../budget/budget.js';
import type { Caller } from '../budget/caller.js';
import { RIDE_OUT } from '../database/database.js';
import { sharedByName } from '../freshness/shared-look-up.js';
import { findFile, type Committed, type StageOptions } from '../store/store.js';
import {
  destinationOf,
  LeftItsPath,
  parseDetails,
  requireWritable,
  type Change,
  type GivenDetails,
  type Replacing,
  type Subject,
} from './changes.js';
import type { FileService, FileServiceParts } from './file-service.js';
import { stageBytes, type StagedBytes } from './staged-bytes.js';

/** What an upload holds besides one chunk: what has been read from its socket, and its objects. */
const READ_BUFFERS = 128 * KB;
const UPLOAD_OVERHEAD = 32 * KB;

export interface Uploading {
  /** Of the whole request, if it is known. */
  readonly size?: number | undefined;
  readonly caller?: Caller | undefined;
}

/** Throws if a file of so many bytes would be refused. */
export type SizeCheck = (size: number) => void;

/** Sees bytes that have all arrived, before anyone else can. It throws to refuse them. */
export type Verify = (content: Content) => Digests;

export interface Upload extends Subject, Replacing {
  readonly bytes: AsyncIterable<Buffer>;
  /** Read again once every upload has arrived, because a form may say `private` last. */
  readonly details: GivenDetails;
  /** From `preflight`, if that has been done. */
  readonly checkSize?: SizeCheck | undefined;
  readonly verify?: Verify | undefined;
}

/** The way in for new bytes. Whatever is refused here is checked again by the commit, which has the last word. */
export class Uploads {
  private readonly bucketNamed = sharedByName(async (name) =>
    this.parts.store.catalog?.buckets.find(name, RIDE_OUT),
  );

  constructor(
    private readonly files: FileService,
    private readonly parts: FileServiceParts,
  ) {}

  get maxSize(): number {
    return this.parts.maxUploadSize;
  }

  /** The most that one upload may hold. */
  maxSizeFor(writer: Writer): number {
    return Math.min(this.maxSize, writer.kind === 'uploader' ? writer.terms.maxSize : Infinity);
  }

  /** Fails now as a put would later, to spare a client from sending gigabytes in vain. */
  async preflight(writer: Writer, subject: Subject, details: GivenDetails): Promise<SizeCheck> {
    const { fileGuid, isNew, at, precondition } = subject;
    const account = accountOf(writer);
    requireRight(account, 'write');
    const given = parseDetails(details);
    const declared = given.contentType && {
      contentType: given.contentType,
      name: given.name ?? nameFromPath(at?.path ?? given.path ?? fileGuid),
    };
    if (writer.kind === 'uploader' && declared)
      declared.contentType = requireAllowedType(writer.terms, declared);
    const to = destinationOf(writer, subject, given);
    const mustLook = !isNew && (precondition !== undefined || at !== undefined || isTiedToBucket(account));
    const current = mustLook ? await findFile(this.parts.store, fileGuid, RIDE_OUT) : undefined;
    const place = {
      bucket: to?.bucket ?? current?.bucket ?? DEFAULT_BUCKET,
      path: to?.path ?? current?.path ?? fileGuid,
    };
    try {
      requireWritable(writer, subject, current, place);
      precondition?.(current);
    } catch (error) {
      // The commit will look for the path's file again.
      if (!(error instanceof LeftItsPath)) throw error;
    }
    for (const ref of [fileGuid, place]) this.files.sources.refuseWriteTo(ref);
    const bucket = place.bucket === DEFAULT_BUCKET ? undefined : await this.bucketNamed(place.bucket);
    if (!bucket && place.bucket !== DEFAULT_BUCKET) throw unknownBucket(place.bucket);
    if (bucket && declared) requireTypeFits(bucket, declared);
    const replaced =
      !mustLook && !isNew ? Infinity : current?.bucket === place.bucket ? current.content.size : 0;
    return (size) => {
      if (!bucket) return;
      requireSizeFits(bucket, size);
      requireRoom(bucket, size - replaced);
    };
  }

  /** Runs an upload once there is memory for it, which is before its first byte is read. */
  admit<Result>(
    { size = Infinity, caller }: Uploading,
    upload: (memory: Memory) => Promise<Result>,
  ): Promise<Result> {
    const { uploads } = this.parts.budgets;
    const amount =
      Math.min(size, this.files.requireWriter().chunkSize) + Math.min(size, READ_BUFFERS) + UPLOAD_OVERHEAD;
    return uploads.run(amount, caller, () => upload(uploads));
  }

  /** Takes in bytes, which nobody sees until a commit. */
  async stage(
    writer: Writer,
    fileGuid: FileGuid,
    bytes: AsyncIterable<Buffer>,
    options: StageOptions & { readonly used?: number; readonly checkSize?: SizeCheck } = {},
  ): Promise<StagedBytes> {
    const store = this.files.requireWriter();
    requireRight(accountOf(writer), 'write');
    const limit = { maxSize: this.maxSizeFor(writer), used: options.used ?? 0, check: options.checkSize };
    return stageBytes(bytes, limit, (watched) => store.stage(fileGuid, watched, options));
  }

  /** Stages each upload as it arrives, and commits them all or none. They share one size limit. */
  put(
    writer: Writer,
    uploads: AsyncIterable<Upload> | Iterable<Upload>,
    uploading: Uploading = {},
  ): Promise<Committed[]> {
    return this.admit(uploading, async (memory) => {
      const puts: (Change & { verb: 'put' })[] = [];
      const held: StagedBytes[] = [];
      let used = 0;
      try {
        for await (const { bytes, verify, ...upload } of uploads) {
          if (upload.checkSize) parseDetails(upload.details);
          const checkSize = upload.checkSize ?? (await this.preflight(writer, upload, upload.details));
          const staged = await this.stage(writer, upload.fileGuid, bytes, {
            used,
            memory,
            checkSize,
            isNew: upload.isNew,
          });
          held.push(staged);
          puts.push({ ...upload, verb: 'put', staged, digests: verify?.(staged.content) });
          used += staged.content.size;
        }
        return await this.files.commit(writer, puts);
      } finally {
        await Promise.all(held.map((staged) => staged.release()));
      }
    });
  }
}
