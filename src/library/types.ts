// The public types. They import nothing but Node's own, so that they compile wherever the package is installed.
/// <reference types="node" preserve="true" />
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import type { BucketRecord } from '../blob/bucket.js';
import type { KeyRecord, NewKey, Permission } from '../blob/key.js';
import type { Log } from '../blob/log.js';
import type { FileRecord } from '../blob/record.js';

/** Bytes, or text such as `'64MB'`. */
type Size = number | string;

/** Milliseconds, or text such as `'90s'`. */
type Duration = number | string;

/** Seconds, as in the HTTP API, or text such as `'15m'`. */
type Lifetime = number | string;

/** Each means what the flag of the same name means to `blobfarm serve`, and has the same default. */
export interface SettingOptions {
  /** `sqlite:PATH`, `postgres://…`, `mssql://…` or an ADO.NET connection string. */
  database?: string | undefined;
  createDatabase?: boolean | undefined;
  /** Of several, the first signs. Without one, a token is made once and kept in `blobfarm.token`. */
  token?: string | readonly string[] | undefined;
  /** No two processes of a farm may share one. By default, one is made from the host's name and the process id. */
  nodeName?: string | undefined;
  cacheFolder?: string | undefined;
  cacheSize?: Size | undefined;
  memoryCacheSize?: Size | undefined;
  transferMemory?: Size | undefined;
  imageMemory?: Size | undefined;
  disableSendfile?: boolean | undefined;
  maxUploadSize?: Size | undefined;
  uploadExpiry?: Duration | undefined;
  s3Domain?: string | undefined;
  chunkSize?: Size | undefined;
  lease?: Duration | undefined;
  maxStale?: Duration | undefined;
  staleIfError?: Duration | undefined;
  failoverTimeout?: Duration | undefined;
  table?: string | undefined;
  columns?: string | undefined;
  tableTimeZone?: string | undefined;
  corsOrigin?: string | readonly string[] | undefined;
  imageSizes?: string | readonly (string | number)[] | undefined;
  maxImageSide?: number | undefined;
  maxImageMegapixels?: number | undefined;
  clearSchedule?: string | undefined;
  clearOlderThan?: Duration | undefined;
  clearType?: string | undefined;
  sweepGrace?: Duration | undefined;
  keepHistory?: Duration | undefined;
  idleTimeout?: Duration | undefined;
  /** Tables to serve beside the node's own files: the path of a sources file, or what such a file would hold. */
  sources?: string | { readonly database?: string; readonly sources: readonly object[] } | undefined;
}

export interface BlobfarmOptions extends SettingOptions {
  /** Where `handler` and `router` are mounted, such as `/files`, for the URLs that the methods give. */
  basePath?: string | undefined;
  /** A pino logger, or `console`. By default, warnings and errors go to the console. */
  log?: Log | undefined;
  /**
   * Asked for every download that has neither the token nor a signed link, whether or not the file is private.
   * `true` allows it for this visitor. `'public'` allows it for anyone, so that shared caches may keep a file that is
   * not private. Anything else is a 404. The request is the host's own, so it may be declared as Express's.
   */
  authorize?(request: IncomingMessage, file: FileRecord): boolean | 'public' | Promise<boolean | 'public'>;
}

export type Middleware = (
  request: IncomingMessage,
  response: ServerResponse,
  next: (error?: unknown) => void,
) => void;

/**
 * A string is stored as UTF-8. Node's streams and web streams are both async iterables. An HTTP request gives its
 * body and type, or the one file of its form.
 */
export type Content =
  Uint8Array | string | Blob | AsyncIterable<Uint8Array | string> | ReadableStream<Uint8Array>;

/** A FileGuid, or a place. */
export type FileRef = string | { readonly bucket: string; readonly path: string };

/** What is left out stays as it is. */
export interface Details {
  /** A new file is named after the last part of its path, or its FileGuid. */
  name?: string | undefined;
  /** For new bytes it is found from the first of them, then from the name. */
  contentType?: string | undefined;
  /** A new file is public, unless its bucket is private. */
  private?: boolean | undefined;
  /** All of it at once: 8 KB of names and values at most. */
  metadata?: Readonly<Record<string, string>> | undefined;
  /** S3's stored headers, such as `content-encoding`, and its tags. Each all at once. */
  headers?: Readonly<Record<string, string>> | undefined;
  tags?: Readonly<Record<string, string>> | undefined;
  bucket?: string | undefined;
  path?: string | undefined;
}

export interface Conditions {
  /** Only if the file is at this `version`; with null, only if there is no such file. */
  ifVersion?: string | null | undefined;
}

export interface InTransaction {
  /** On blobfarm's database: a pg client after BEGIN, a begun mssql Transaction, or a better-sqlite3 database after BEGIN IMMEDIATE. */
  transaction?: object | undefined;
}

export interface PutOptions extends Details, Conditions {
  /** The file to create or replace. By default the one at `path`, and without that a new one. */
  fileGuid?: string | undefined;
}

/** Bytes that are in the database, and that nobody sees until they are committed. They are kept for an hour. */
export interface StagedFile {
  readonly size: number;
  readonly sha256: string;
  /** Gives them up now, unless they have been committed. */
  readonly discard: () => Promise<void>;
}

export interface GetOptions {
  /** Exactly this version, which may be an earlier one. */
  version?: string | undefined;
  /** The first and the last byte. */
  start?: number | undefined;
  end?: number | undefined;
}

export interface DeleteOptions extends Conditions, InTransaction {
  /** Also erases its history, and its copies on every node. */
  purge?: boolean | undefined;
}

export interface BucketOptions {
  private?: boolean | undefined;
  /** Null lifts each of these. */
  maxFileSize?: Size | null | undefined;
  contentTypes?: readonly string[] | null | undefined;
  quota?: Size | null | undefined;
  keepHistory?: Lifetime | null | undefined;
}

export interface KeyOptions {
  name: string;
  permissions: readonly Permission[];
  bucket?: string | undefined;
  prefix?: string | undefined;
  /** By default, it does not end. */
  expiresIn?: Lifetime | undefined;
}

export interface ListOptions {
  bucket?: string | undefined;
  prefix?: string | undefined;
  /** Those that can be brought back, in place of those that are there. */
  deleted?: boolean | undefined;
  /** Up to 1000; by default 50. */
  pageSize?: number | undefined;
  page?: number | undefined;
  /** The `next` of the page before. */
  cursor?: string | null | undefined;
  /** A `-` in front descends. By default `path` in a bucket of your own, and otherwise `-lastModifiedDate`. */
  sort?: `${'' | '-'}${'name' | 'size' | 'lastModifiedDate' | 'path'}` | undefined;
  /** Only files with this in their name. */
  q?: string | undefined;
  /** Such as `image/png` or `image/*`. */
  type?: string | undefined;
}

export interface UploadUrlOptions {
  maxSize: Size;
  /** Such as `['image/*']`. By default, any type. */
  contentTypes?: readonly string[] | undefined;
  private?: boolean | undefined;
  /** By default, 15 minutes. */
  expiresIn?: Lifetime | undefined;
}

type Found = { file: FileRecord; body: Readable } | undefined;

interface Page<Total> {
  files: FileRecord[];
  total: Total;
  next: string | null;
}

/** One node of a farm, inside your process. Its methods fail with a `BlobfarmError`. */
export interface Blobfarm {
  /** Answers the downloads, and passes every other request on. It needs no Express. */
  readonly handler: Middleware;
  /** The HTTP API and the console, for an Express application. */
  readonly router: Middleware;
  /** Answers every request as S3 would. Give it a server or a path of its own, ahead of any body parser. */
  readonly s3: (request: IncomingMessage, response: ServerResponse) => void;
  /** Resolves once the file is safe in the database, and every node serves it. */
  readonly put: (content: Content, options?: PutOptions) => Promise<FileRecord>;
  /** The first half of a `put`, which holds no transaction open. */
  readonly stage: (content: Content) => Promise<StagedFile>;
  /** The second half. In a transaction, the file is there when that is committed, and not at all if it is rolled back. */
  readonly commit: (staged: StagedFile, options?: PutOptions & InTransaction) => Promise<FileRecord>;
  /** The current version, through the caches. Undefined if there is no such file. */
  readonly get: ((file: FileRef, options?: GetOptions) => Promise<Found>) &
    ((file: FileRef) => Promise<Found>);
  readonly info: (file: FileRef) => Promise<FileRecord | undefined>;
  readonly list: ((
    options: ListOptions & { delimiter: string },
  ) => Promise<Page<number | null> & { folders: string[] }>) &
    ((options: ListOptions & ({ prefix: string } | { sort: 'path' })) => Promise<Page<number | null>>) &
    ((options?: ListOptions) => Promise<Page<number>>);
  /** Renames, moves or describes a file. No bytes are moved. */
  readonly update: (file: FileRef, options: Details & Conditions & InTransaction) => Promise<FileRecord>;
  /** A new file with the same bytes, of which none is moved. */
  readonly copy: (file: FileRef, options?: Details) => Promise<FileRecord>;
  /** False if there was no such file. */
  readonly delete: ((file: FileRef, options?: DeleteOptions) => Promise<boolean>) &
    ((file: FileRef) => Promise<boolean>);
  /** Gives the number of files. */
  readonly deleteFolder: (bucket: string, prefix: string) => Promise<number>;
  /** The newest first. None if there is no such file, deleted or not. */
  readonly versions: (fileGuid: string) => Promise<FileRecord[]>;
  /** Makes a new version out of an earlier one. Without one, it undoes a delete. */
  readonly restore: (
    fileGuid: string,
    options?: Conditions & { version?: string | undefined },
  ) => Promise<FileRecord>;
  readonly buckets: {
    readonly list: () => Promise<BucketRecord[]>;
    readonly get: (name: string) => Promise<BucketRecord | undefined>;
    /** Makes it, or changes what is given. */
    readonly put: (name: string, options?: BucketOptions) => Promise<BucketRecord>;
    readonly delete: (name: string) => Promise<boolean>;
  };
  readonly keys: {
    readonly list: () => Promise<KeyRecord[]>;
    readonly create: (options: KeyOptions) => Promise<NewKey>;
    readonly delete: (keyId: string) => Promise<boolean>;
  };
  /** A link that opens the file, or only one variant such as `'w=320'`, by default for an hour. It asks no database. */
  readonly signedUrl: (
    file: FileRef,
    options?: {
      expiresIn?: Lifetime | undefined;
      variant?: string | Record<string, string | number> | undefined;
    },
  ) => string;
  /** A link to which anyone can PUT this one file. */
  readonly signedUploadUrl: (file: FileRef, options: UploadUrlOptions) => string;
  /** Lets the calls under way finish, leaves the farm and closes the database. */
  readonly close: () => Promise<void>;
}
