import { LRUCache } from 'lru-cache';
import { has, mayRead, reaches, type Account, type Visitor, type Writer } from '../auth/access.js';
import { NO_RULES, type BucketRecord } from '../blob/bucket.js';
import { BlobfarmError, fileNotFound, quoted } from '../blob/errors.js';
import { andThen, type Eventual } from '../blob/eventual.js';
import type { FileGuid } from '../blob/file-guid.js';
import { noFileAt, type FileRef, type Location } from '../blob/location.js';
import { wholeOf, type FileVersion } from '../blob/model.js';
import { MB } from '../blob/quantities.js';
import { numberInGuid, sourceGuidOf } from '../blob/source-guid.js';
import type { Caller } from '../budget/caller.js';
import type { SourceChecks } from '../freshness/source-checks.js';
import { requireSound } from '../store/failures.js';
import type { FilePage, ListQuery } from '../store/list-query.js';
import { walkKeys } from '../store/sources/key-order.js';
import { countSource, findInSource, listSource } from '../store/sources/list-source.js';
import type { Source } from '../store/sources/source.js';
import type { Sources } from '../store/sources/sources.js';
import type { Committed } from '../store/store.js';
import type { Change } from './changes.js';
import type { FileService, FileServiceParts, Opened, Wanted } from './file-service.js';

export interface SourceParts {
  readonly sources: Sources;
  readonly checks: Pick<SourceChecks, 'current'>;
}

/** The file service's part for `--sources`. A source hides a bucket of our own that has its name. */
export class SourceFiles {
  /** Of files whose FileGuid is a hash, so that a request that follows a list need not search for them. */
  private readonly lastSeen = new LRUCache<FileGuid, string>({
    maxSize: 4 * MB,
    sizeCalculation: (path) => path.length + 100,
  });

  constructor(
    private readonly files: FileService,
    private readonly parts: FileServiceParts,
  ) {}

  get all(): readonly Source[] {
    return this.parts.sources?.sources.all ?? [];
  }

  /** The source that a file or a bucket belongs to, if any. */
  of(ref: FileRef | Pick<Location, 'bucket'>): Source | undefined {
    const sources = this.parts.sources?.sources;
    return typeof ref === 'string' ? sources?.owning(ref) : sources?.named(ref.bucket);
  }

  refuseWriteTo(ref: FileRef | Pick<Location, 'bucket'>): void {
    const bucket = this.of(ref)?.settings.bucket;
    if (bucket)
      throw new BlobfarmError('read-only', `The bucket ${quoted(bucket)} is a source, which is only read.`);
  }

  /** No byte is read for a visitor who may not have the file, and they hear of no fault in it. */
  open(source: Source, principal: Account | Visitor, { ref, version }: Wanted): Eventual<Opened> {
    const checks = this.parts.sources?.checks;
    if (!checks) throw noFileAt(ref);
    const locating = typeof ref === 'string' ? this.locate(source, principal, ref) : ref;
    return andThen(
      andThen(locating, (location) => checks.current(source, location)),
      (checked) => {
        const { file: outline } = checked;
        if (!outline) {
          const fileGuid = typeof ref === 'string' ? ref : sourceGuidOf(ref);
          this.parts.cache.drop({ fileGuid, asOf: Date.now() }).catch(() => undefined);
          throw noFileAt(ref);
        }
        // A host application may go by the file's type or size.
        const judged = principal.kind === 'visitor' && principal.askHost ? source.complete(outline) : outline;
        const allowing = andThen(judged, (file) => mayRead(principal, file));
        return andThen(allowing, (verdict) => {
          if (!verdict) throw noFileAt(ref);
          return andThen(source.complete(outline), (file): Opened => {
            if (requireSound(file).version !== (version ?? file.version)) throw noFileAt(ref);
            const { dateProof } = outline;
            const dated = file.dateProof === dateProof ? file : { ...file, dateProof };
            return { ...checked, file: dated, isCalledPublic: verdict === 'public' };
          });
        });
      },
    );
  }

  async describe(source: Source, account: Account, ref: FileRef): Promise<FileVersion> {
    const { path } = typeof ref === 'string' ? await this.locate(source, account, ref) : ref;
    const file = await findInSource(source, path);
    if (!file || !reaches(account, file)) throw noFileAt(ref);
    this.remember(file);
    return requireSound(file);
  }

  async list(source: Source, query: ListQuery, caller: Caller | undefined): Promise<FilePage> {
    const page = await listSource(source, query, caller?.signal);
    for (const file of page.files) this.remember(file);
    return page;
  }

  /** Its use is counted only on request, since that reads every row. */
  recordOf({ settings }: Source): BucketRecord {
    return {
      name: settings.bucket,
      ...NO_RULES,
      private: settings.private,
      files: null,
      bytes: null,
      readOnly: true,
    };
  }

  async count(source: Source, prefix: string, caller: Caller | undefined): Promise<BucketRecord> {
    return { ...this.recordOf(source), ...(await countSource(source, prefix, caller?.signal)) };
  }

  /** Unlike any other copy, it has to move the bytes. */
  copyIn(
    source: Source,
    writer: Writer,
    { source: file, details: given, ...subject }: Change & { verb: 'copy' },
  ): Promise<Committed[]> {
    const details = {
      ...given,
      bucket: given.bucket ?? file.bucket,
      path: given.path ?? file.path,
      name: given.name ?? (subject.afresh ? undefined : file.name),
      contentType: given.contentType ?? file.contentType,
      private: given.private ?? (file.private || undefined),
    };
    const bytes = source.read(file, wholeOf(file.content));
    return this.files.uploads.put(writer, [{ ...subject, details, bytes }], { size: file.content.size });
  }

  private remember({ fileGuid, path }: FileVersion): void {
    if (numberInGuid(fileGuid) === undefined) this.lastSeen.set(fileGuid, path);
  }

  /** A hash cannot be turned back into its key, so all keys may have to be tried. That is only for a key or the token. */
  private async locate(source: Source, principal: Account | Visitor, fileGuid: FileGuid): Promise<Location> {
    const { bucket } = source.settings;
    const number = numberInGuid(fileGuid);
    if (number !== undefined && sourceGuidOf({ bucket, path: number }) === fileGuid)
      return { bucket, path: number };
    const account = principal.kind === 'visitor' ? await principal.account() : principal;
    const isOutOfReach = account?.kind === 'key' && (account.key.bucket ?? bucket) !== bucket;
    if (!account || isOutOfReach || !(has(account, 'read') || has(account, 'list')))
      throw fileNotFound(fileGuid);
    const search = async (): Promise<string> => {
      for await (const keys of walkKeys(source)) {
        const key = keys.find(({ path }) => sourceGuidOf({ bucket, path }) === fileGuid);
        if (key) return key.path;
      }
      throw fileNotFound(fileGuid);
    };
    const path = this.lastSeen.get(fileGuid) ?? (await this.parts.budgets.lists.run(1, undefined, search));
    this.lastSeen.set(fileGuid, path);
    return { bucket, path };
  }
}
