import type { FileGuid } from '../blob/file-guid.js';
import type { ByteRange, FileDetails, FileRow } from '../blob/file-row.js';
import type { FilePage, ListQuery } from './list-query.js';

/** The files to look up, each with the row that the caller already holds for it, if any. */
export type HeldRows = ReadonlyMap<FileGuid, FileRow | undefined>;

/** Where files are kept. Every method fails with `database-unavailable` when the database does not answer. */
export interface Store {
  /**
   * The rows as they stand at some moment after the call; unknown files are left out. A held row that is
   * still current comes back as the same object. This never waits behind chunk traffic or an upload.
   */
  lookUp(held: HeldRows): Promise<Map<FileGuid, FileRow>>;
  /** As `lookUp`, but through the ordinary pool, for work that must not delay deliveries. */
  findMany(fileGuids: readonly FileGuid[]): Promise<Map<FileGuid, FileRow>>;
  /**
   * The bytes of exactly this version, in pieces of at most its chunk size. Fails with `version-gone` when
   * they are no longer there, and with `content-damaged`, before the last piece, when they are wrong.
   */
  read(file: FileRow, range: ByteRange): AsyncIterable<Buffer>;
  /**
   * As `read` of the whole file, for a caller who can do nothing with a part. The first piece takes longer and
   * the last comes sooner. A piece may hold megabytes, and is only lent: it lasts until the next is asked for.
   */
  readInBulk(file: FileRow): AsyncIterable<Buffer>;
  list(query: ListQuery): Promise<FilePage>;
  /** Every file, once each, in no order that means anything. Those made or deleted meanwhile may be missed. */
  walk(): AsyncIterable<FileRow | StrayRow>;
  /** Resolves when the database answers. */
  ping(): Promise<void>;
  close(): Promise<void>;
  /** Absent for an existing table, which is only read. */
  readonly writer: FileWriter | undefined;
}

/** A row of an existing table that has content, but a key that is no FileGuid. */
export interface StrayRow {
  readonly strayKey: string;
}

export interface FileWriter {
  /** Streams bytes into chunks that nobody can see yet. On failure nothing is left behind. */
  stage(fileGuid: FileGuid, bytes: AsyncIterable<Buffer>): Promise<StagedContent>;
  /** Makes staged contents current, all or none. Several at once must all be new files. */
  publish(publications: readonly Publication[]): Promise<Published[]>;
  /** Gives a file new details and a new version, keeping its bytes. */
  change(fileGuid: FileGuid, describe: (current: FileRow) => FileDetails): Promise<FileRow>;
  /** `approve` sees the row under the write lock, and may throw to refuse. */
  delete(fileGuid: FileGuid, approve: (current: FileRow) => void): Promise<void>;
  /** Removes contents that were superseded more than `grace` milliseconds ago, and abandoned uploads. */
  sweep(grace: number, signal?: AbortSignal): Promise<Swept>;
}

export interface StagedContent {
  readonly fileGuid: FileGuid;
  readonly contentId: string;
  readonly size: number;
  readonly chunkSize: number;
  readonly numberOfChunks: number;
  readonly sha256: string;
  /** Removes the chunks unless they were published. It never fails: the sweep finishes what it cannot. */
  release(): Promise<void>;
}

export interface Publication {
  readonly content: StagedContent;
  /** Runs under the write lock, perhaps more than once, and may throw to refuse. */
  describe(current: FileRow | undefined): FileDetails;
  /** For a file that is being moved here. Otherwise the database's clock stamps it. */
  readonly dates?: { readonly firstModifiedDate: Date; readonly lastModifiedDate: Date };
}

export interface Published {
  readonly file: FileRow;
  readonly created: boolean;
}

export interface Swept {
  readonly versions: number;
  readonly chunks: number;
}

export async function findFile(store: Store, fileGuid: FileGuid): Promise<FileRow | undefined> {
  return (await store.findMany([fileGuid])).get(fileGuid);
}
