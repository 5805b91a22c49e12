import {
  accountOf,
  has,
  mayRead,
  reaches,
  requireReach,
  requireRight,
  type Account,
  type Visitor,
  type Writer,
} from '../auth/access.js';
import { attributesOf } from '../blob/attributes.js';
import { BlobfarmError, hasCode } from '../blob/errors.js';
import { andThen, type Eventual } from '../blob/eventual.js';
import { newFileGuid, type FileGuid } from '../blob/file-guid.js';
import {
  DEFAULT_BUCKET,
  isSameLocation,
  keyOfLocation,
  noFileAt,
  ownerOf,
  type FileRef,
  type Location,
} from '../blob/location.js';
import type { ByteRange, FileVersion } from '../blob/model.js';
import type { Budget } from '../budget/budget.js';
import type { Caller } from '../budget/caller.js';
import type { Body } from '../cache/body.js';
import type { FileCache } from '../cache/file-cache.js';
import { RIDE_OUT, type Committer } from '../database/database.js';
import { PathCheck } from '../freshness/path-check.js';
import type { Checked, SharedCheck } from '../freshness/shared-check.js';
import { SharedLookUp } from '../freshness/shared-look-up.js';
import { requireCatalog } from '../store/catalog.js';
import { readOnly, requireSound } from '../store/failures.js';
import type { FilePage, ListParameters, ListQuery } from '../store/list-query.js';
import { findFile, type Committed, type FileWriter, type Store, type Write } from '../store/store.js';
import { Buckets } from './buckets.js';
import { LeftItsPath, writeOf, type Change, type Subject } from './changes.js';
import { Charsets } from './charsets.js';
import { History } from './history.js';
import { listQueryFor } from './list-scope.js';
import { Appending } from './resumable/appending.js';
import { Multipart } from './resumable/multipart.js';
import { ResumableUploads } from './resumable/resumable-uploads.js';
import { SourceFiles, type SourceParts } from './source-files.js';
import { Uploads } from './uploads.js';

/** A file that is replaced again and again while it is read cannot hold its reader for ever. */
const MAX_ATTEMPTS = 3;

/** Nor a path that others keep taking and leaving its writer. */
const MAX_LOOKS = 20;

export interface FileServiceParts {
  readonly store: Pick<Store, 'findMany' | 'read' | 'list' | 'writer' | 'catalog'>;
  readonly check: Pick<SharedCheck, 'current' | 'forget'>;
  readonly cache: Pick<FileCache, 'open' | 'resume' | 'tierOf' | 'drop'>;
  readonly budgets: { readonly uploads: Budget; readonly lists: Budget };
  readonly sources?: SourceParts | undefined;
  readonly maxUploadSize: number;
  /** How many milliseconds an upload in several requests may take. */
  readonly uploadExpiry: number;
  /** Drops a file's copies on every node. */
  clearEverywhere(fileGuid: FileGuid): Promise<unknown>;
}

/** A version that the principal may read. */
export interface Opened extends Checked {
  readonly file: FileVersion;
  /** It is from the file's history, which is never public. */
  readonly isEarlier?: boolean;
  /** The host application has said that anyone may read it. */
  readonly isCalledPublic?: boolean;
}

export interface Wanted {
  readonly ref: FileRef;
  /** Where to look if no file of our own has that path. */
  readonly otherwise?: Location | undefined;
  /** Exactly this one, and not the current one. */
  readonly version?: string | undefined;
}

/** The rules for files, whichever way a request came in. HTTP, S3, tus, the library and `copy` only translate. */
export class FileService {
  readonly uploads: Uploads;
  readonly appending: Appending;
  readonly multipart: Multipart;
  readonly buckets: Buckets;
  readonly history: History;
  readonly sources: SourceFiles;
  readonly charsets: Charsets;
  private readonly paths: PathCheck;
  /** Writes that arrive together share a query. */
  private readonly occupants = new SharedLookUp<Location, FileGuid>((locations) =>
    requireCatalog(this.parts.store.catalog).paths.find(locations, RIDE_OUT),
  );

  constructor(private readonly parts: FileServiceParts) {
    this.paths = new PathCheck(parts.check, parts.store.catalog?.paths);
    this.uploads = new Uploads(this, parts);
    const resumable = new ResumableUploads(this, parts);
    this.appending = new Appending(resumable, this.uploads);
    this.multipart = new Multipart(resumable, this.uploads);
    this.buckets = new Buckets(this, parts);
    this.history = new History(this, parts);
    this.sources = new SourceFiles(this, parts);
    this.charsets = new Charsets(parts.cache);
  }

  /** False for an existing table. */
  get isWritable(): boolean {
    return this.parts.store.writer !== undefined;
  }

  /**
   * Gives `use` the version. If its bytes are swept before `use` has them, it starts again with the next version, for
   * as long as `mayRestart` says that nothing of the first has gone out. A hit makes no promise on the way.
   */
  open<Result>(
    principal: Account | Visitor,
    wanted: Wanted,
    use: (opened: Opened) => Eventual<Result>,
    mayRestart: () => boolean = () => true,
    attempt = 1,
  ): Eventual<Result> {
    const source = this.sources.of(wanted.ref);
    const result = andThen(
      source ? this.sources.open(source, principal, wanted) : this.openOwn(principal, wanted),
      use,
    );
    if (!(result instanceof Promise)) return result;
    return result.catch((error: unknown) => {
      if (!hasCode(error, 'version-gone') || attempt === MAX_ATTEMPTS || !mayRestart()) throw error;
      return this.open(principal, wanted, use, mayRestart, attempt + 1);
    });
  }

  /** Bytes of a version that `open` gave, from the nearest tier that has them. */
  read({ file }: Opened, range: ByteRange, caller?: Caller): Eventual<Body> {
    return this.parts.cache.open(file, range, caller);
  }

  /** As `read`, for the rest of a body that was let go while its client was slow. */
  resume({ file }: Opened, range: ByteRange, caller: Caller): Promise<Body> {
    return this.parts.cache.resume(file, range, caller);
  }

  /** The tier that `read` would use. */
  tierOf({ file }: Opened): Eventual<Body['tier']> {
    return this.parts.cache.tierOf(file);
  }

  /** The current version's record, for whoever may read or list it. It never relaxes freshness or delays a download. */
  async describe(account: Account, ref: FileRef): Promise<FileVersion> {
    if (!has(account, 'list')) requireRight(account, 'read');
    if (typeof ref !== 'string') requireReach(account, ref);
    const source = this.sources.of(ref);
    if (source) return this.sources.describe(source, account, ref);
    const fileGuid =
      typeof ref === 'string'
        ? ref
        : (ownerOf(ref) ?? (await this.parts.store.catalog?.paths.find([ref]))?.get(keyOfLocation(ref)));
    const file = fileGuid && (await findFile(this.parts.store, fileGuid));
    if (file && reaches(account, file) && (typeof ref === 'string' || isSameLocation(file, ref)))
      return requireSound(file);
    if (typeof ref !== 'string') await this.buckets.require(ref.bucket);
    throw noFileAt(ref);
  }

  /** `overrides` is for a door that has its own way to turn pages. */
  async list(
    account: Account,
    parameters: ListParameters,
    caller?: Caller,
    overrides?: Pick<ListQuery, 'after' | 'skipsTotal'>,
  ): Promise<FilePage> {
    const query = { ...listQueryFor(account, parameters), ...overrides };
    const source = query.bucket === undefined ? undefined : this.sources.of({ bucket: query.bucket });
    return this.parts.budgets.lists.run(1, caller, async () => {
      if (source) return this.sources.list(source, query, caller);
      if (query.bucket) await this.buckets.require(query.bucket);
      return this.parts.store.list(query, caller?.signal);
    });
  }

  /** What a change is about. For a path that no file has, that is a new file. */
  async subjectOf(writer: Writer, ref: FileRef, within?: Committer): Promise<Subject> {
    if (typeof ref === 'string') return { fileGuid: ref };
    requireReach(accountOf(writer), ref);
    this.sources.refuseWriteTo(ref);
    const fileGuid = ownerOf(ref) ?? (await this.occupantOf(ref, within));
    return fileGuid ? { fileGuid, at: ref } : { fileGuid: newFileGuid(), isNew: true, at: ref };
  }

  /**
   * Makes all of the changes or none. Once it resolves, no node answers with the state before; or within an
   * application's transaction, once that is committed.
   */
  async commit(writer: Writer, changes: readonly Change[], within?: Committer): Promise<Committed[]> {
    const [first] = changes;
    const source = first?.verb === 'copy' && first.source.isFromSource && this.sources.of(first.source);
    if (source) return this.sources.copyIn(source, writer, first);
    if (writer.kind === 'uploader')
      writer = { ...writer, terms: await this.history.withPrivacyOf(writer.target, writer.terms) };
    for (let look = 1; ; look++) {
      try {
        return await this.commitOnce(writer, changes, within);
      } catch (error) {
        const isByPath = changes.every(({ at }) => at && !ownerOf(at));
        const hasMoved =
          error instanceof LeftItsPath ||
          (hasCode(error, 'path-taken') && changes.some(({ isNew }) => isNew));
        if (!isByPath || !hasMoved || look === MAX_LOOKS) throw error;
      }
      const lookAgain = async (change: Change): Promise<Change> => ({
        ...change,
        isNew: false,
        ...(await this.subjectOf(writer, change.at ?? change.fileGuid, within)),
      });
      changes = await Promise.all(changes.map(lookAgain));
    }
  }

  requireWriter(): FileWriter {
    if (this.parts.store.writer) return this.parts.store.writer;
    throw readOnly();
  }

  private async occupantOf(location: Location, within: Committer | undefined): Promise<FileGuid | undefined> {
    const { paths } = requireCatalog(this.parts.store.catalog);
    const key = keyOfLocation(location);
    return within
      ? (await paths.find([location], RIDE_OUT, within)).get(key)
      : this.occupants.ask(key, location);
  }

  private openOwn(principal: Account | Visitor, { ref, otherwise, version }: Wanted): Eventual<Opened> {
    const checking = typeof ref === 'string' ? this.parts.check.current(ref) : this.paths.current(ref);
    return andThen(checking, (checked) => {
      const { file } = checked;
      if (!file && otherwise) return this.openOwn(principal, { ref: otherwise, version });
      if (version !== undefined && version !== file?.version)
        return this.history.open(principal, ref, file, version);
      // The answer does not wait for this, which may have to ask the node's other processes.
      if (!file && typeof ref === 'string')
        this.parts.cache.drop({ fileGuid: ref, asOf: Date.now() }).catch(() => undefined);
      return andThen(file !== undefined && mayRead(principal, file), (verdict) => {
        // A file that one may not read looks like no file at all.
        if (!file || !verdict) throw noFileAt(ref);
        requireSound(file);
        return verdict === 'public' ? { ...checked, file, isCalledPublic: true } : (checked as Opened);
      });
    });
  }

  private async commitOnce(
    writer: Writer,
    changes: readonly Change[],
    within: Committer | undefined,
  ): Promise<Committed[]> {
    const store = this.requireWriter();
    if (new Set(changes.map(({ fileGuid }) => fileGuid)).size < changes.length) {
      throw new BlobfarmError('invalid-parameter', 'One commit cannot change the same file twice.');
    }
    const writes = await Promise.all(changes.map((change) => writeOf(writer, change)));
    for (const { fileGuid, to } of writes) {
      this.sources.refuseWriteTo(fileGuid);
      if (to?.bucket) this.sources.refuseWriteTo({ bucket: to.bucket });
    }
    for (const { verb, isNew, at } of changes) {
      if (at && isNew && (verb === 'update' || verb === 'delete')) await this.failAsMissing(at);
    }
    const needsCatalog = ({ fileGuid, to }: Write, index: number): boolean =>
      ['copy', 'restore'].includes(changes[index]?.verb ?? '') ||
      hasAttributes(changes[index]) ||
      (to?.path ?? fileGuid) !== fileGuid ||
      (to?.bucket ?? DEFAULT_BUCKET) !== DEFAULT_BUCKET;
    if (writes.some(needsCatalog))
      await this.parts.store.catalog?.requireUpgradedFarm('A path, a tag, a copy or a restore');
    const committed = await store.commit(writes, within);

    // Other nodes have learnt of it by their next answer. Here, not even --max-stale may show the old version.
    const asOf = Date.now();
    const changed = committed.filter((_, index) => !changes[index]?.isNew);
    for (const { fileGuid } of changed) this.parts.check.forget(fileGuid);
    for (const { fileGuid, after } of changed) {
      await this.parts.cache.drop({ fileGuid, keepContent: after?.content.id, asOf });
    }
    return committed;
  }

  private async failAsMissing(location: Location): Promise<never> {
    await this.buckets.require(location.bucket);
    throw noFileAt(location);
  }
}

/** A node of an earlier release would leave them on a file whose bytes it replaces. */
function hasAttributes(change: Change | undefined): boolean {
  if (change?.verb === 'put' && change.digests) return true;
  return change !== undefined && 'details' in change && Object.keys(attributesOf(change.details)).length > 0;
}
