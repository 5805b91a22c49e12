import type { Attributes } from '../blob/attributes.js';
import type { FileGuid } from '../blob/file-guid.js';
import type { Location } from '../blob/location.js';
import type { Metadata } from '../blob/metadata.js';
import type {
  ByteRange,
  Content,
  FileContent,
  FileDetails,
  FileVersion,
  HashedRange,
  Origin,
} from '../blob/model.js';
import type { Memory } from '../budget/budget.js';
import type { Committer, Database, StatementOptions } from '../database/database.js';
import type { Catalog } from './catalog.js';
import type { FilePage, ListQuery } from './list-query.js';
import type { UploadTable } from './uploads.js';

/** The files to look up, each with the row that the caller already holds for it, if any. */
export type HeldRows = ReadonlyMap<FileGuid, FileVersion | undefined>;

/** Where files are kept. Every method fails with `database-unavailable` when the database does not answer. */
export interface Store {
  /**
   * The rows as they stand at some moment after the call; unknown files are left out. A held row that is
   * still current comes back as the same object. This never waits behind chunk traffic or an upload.
   */
  lookUp(held: HeldRows): Promise<Map<FileGuid, FileVersion>>;
  /** As `lookUp`, but through the ordinary pool, for work that must not delay deliveries. */
  findMany(fileGuids: readonly FileGuid[], options?: StatementOptions): Promise<Map<FileGuid, FileVersion>>;
  /**
   * The bytes of exactly this content, a chunk at most in each piece. Fails with `version-gone` when
   * they are no longer there, and with `content-damaged`, before the last piece, when they are wrong.
   */
  read(file: FileContent, range: ByteRange, memory?: Memory): AsyncIterable<Buffer>;
  /**
   * As `read` of the whole file, for a caller who can do nothing with a part. The first piece takes longer and
   * the last comes sooner. A piece may hold megabytes, and is only lent: it lasts until the next is asked for.
   */
  readInBulk(file: FileContent): AsyncIterable<Buffer>;
  /** For a content that has no hash of its own, but parts that do. An existing table has none such. */
  hashedPartsOf?(content: Content): Promise<HashedRange[]>;
  /** On a connection that chunks do not use. The signal stops it, on a database server too. */
  list(query: ListQuery, signal?: AbortSignal): Promise<FilePage>;
  /** Every file, once each, in no order that means anything. Those made or deleted meanwhile may be missed. */
  walk(): AsyncIterable<FileVersion | StrayRow>;
  /** Resolves when the database answers. */
  ping(): Promise<void>;
  close(): Promise<void>;
  /** Both absent for an existing table, which is only read. */
  readonly writer: FileWriter | undefined;
  /** The database, for the tables through which nodes know of each other. */
  readonly ownTables: Database | undefined;
  /** Absent for an existing table, and for a schema from before buckets that is only being read. */
  readonly catalog: Catalog | undefined;
  /** The way to know that rows are unchanged without looking them up. An existing table has none. */
  readonly watch: ChangeLog | LeaseTables | undefined;
}

export interface ChangeLog {
  readonly kind: 'change-log';
  /** The files that changed since the last call, up to this very moment, or `all` if that cannot be told. */
  poll(): readonly FileGuid[] | 'all';
}

export interface LeaseTables {
  readonly kind: 'leases';
  /**
   * Makes writers wait out a lease of this length, for at least the next `REGISTERED_FOR` milliseconds. Fails with
   * `upgrade-pending` while a node may be running that posts no notices.
   */
  register(length: number): Promise<void>;
  /** The files that are about to change. Undefined if they are too many, or the length is no longer registered. */
  readNotices(length: number): Promise<ReadonlySet<FileGuid> | undefined>;
}

export const REGISTERED_FOR = 20_000;

/** A row of an existing table that has content, but a key by which no file can be known. */
export interface StrayRow {
  readonly strayKey: string;
  /** What is wrong with it, unless that it is no FileGuid. */
  readonly fault?: string;
}

export interface FileWriter {
  readonly chunkSize: number;
  /** Streams bytes into chunks that nobody can see yet. On failure nothing is left behind. */
  stage(fileGuid: FileGuid, bytes: AsyncIterable<Buffer>, options?: StageOptions): Promise<Staged>;
  /** The other way to a staged content. */
  readonly uploads: UploadTable;
  /** Every change to a file: all of these writes or none, durably. No two may be of one file. */
  commit(writes: readonly Write[], within?: Committer): Promise<Committed[]>;
  /** An application's open transaction, for `commit`. Its changes then count from when the application commits. */
  adopt(transaction: unknown): Promise<Committer>;
  /**
   * Forgets history that is older than its bucket keeps it, or else than `keepHistory` milliseconds. Then removes the
   * bytes that nothing has held for `grace` milliseconds, and abandoned uploads.
   */
  sweep(grace: number, signal?: AbortSignal, keepHistory?: number): Promise<Swept>;
  /** Makes the names that an earlier release stored searchable and sortable as today's are. */
  upgradeNames(signal?: AbortSignal): Promise<void>;
}

export interface StageOptions extends Pick<Write, 'isNew'> {
  /** The content will be read before its commit. Otherwise a small one may wait in memory until then. */
  readonly readBack?: boolean | undefined;
  /** For the chunks that are being written while the next arrives. The caller answers for one chunk. */
  readonly memory?: Memory | undefined;
}

/** A content that is ready to be committed. */
export interface Staged extends FileContent {
  /** Its first part, where the whole cannot be read before its commit. */
  readonly start?: Content | undefined;
  /** To be called in the end, committed or not. It never fails: the sweep removes what it cannot. */
  release(): Promise<void>;
}

export interface Write {
  readonly fileGuid: FileGuid;
  /** The caller has just made up the FileGuid, so there is nothing to lock or to look up. */
  readonly isNew?: boolean | undefined;
  /** The write makes sense only for a file that exists, so it is announced without looking first. */
  readonly mustExist?: boolean | undefined;
  /** Where the file is to be. What is left out stays as it is. */
  readonly to?: Partial<Location> | undefined;
  /** Undefined deletes the file. It runs again if the file changes before the commit, and may throw to refuse. */
  next(current: FileVersion | undefined, place: Place): NextVersion | undefined;
}

/** Where a write puts its file. */
export interface Place extends Location {
  /** Whether that bucket makes its files private. */
  readonly isPrivate: boolean;
}

export interface NextVersion extends Omit<FileDetails, 'metadata'>, Attributes {
  readonly metadata?: Metadata;
  /** For a file that comes back after a delete. */
  readonly firstModifiedDate?: Date | null;
  /** The current version's, or a staged one. */
  readonly content: Content;
  /** The content is another file's, or an earlier version's. */
  readonly isReused?: boolean | undefined;
  /** For a file from another database, to which no bucket's limits apply. Otherwise the database's clock stamps it. */
  readonly dates?: FileDates | undefined;
  readonly origin?: Origin | undefined;
}

export interface FileDates {
  readonly firstModifiedDate: Date;
  readonly lastModifiedDate: Date;
}

export interface Committed {
  readonly fileGuid: FileGuid;
  readonly before: FileVersion | undefined;
  readonly after: FileVersion | undefined;
}

export interface Swept {
  readonly versions: number;
  readonly chunks: number;
}

export async function findFile(
  store: Pick<Store, 'findMany'>,
  fileGuid: FileGuid,
  options?: StatementOptions,
): Promise<FileVersion | undefined> {
  return (await store.findMany([fileGuid], options)).get(fileGuid);
}
