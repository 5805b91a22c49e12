import { has, OPERATOR, reaches, requireRight, type Account, type Visitor } from '../auth/access.js';
import type { UploadTerms } from '../auth/links.js';
import { BlobfarmError, fileNotFound, hasCode, quoted } from '../blob/errors.js';
import { newFileGuid, type FileGuid } from '../blob/file-guid.js';
import { noFileAt, ownerOf, type FileRef } from '../blob/location.js';
import type { EarlierVersion, FileVersion } from '../blob/model.js';
import { RIDE_OUT } from '../database/database.js';
import { MAX_VERSIONS, requireCatalog } from '../store/catalog.js';
import { findFile } from '../store/store.js';
import { versionMadeBy, type GivenDetails, type Subject } from './changes.js';
import type { FileService, FileServiceParts, Opened } from './file-service.js';

/** How a file stands: at its current version, or deleted after its last. */
type Standing =
  | { readonly current: FileVersion; readonly last?: undefined }
  | { readonly current?: undefined; readonly last: EarlierVersion };

/**
 * What is done with bytes that are stored already. A key must reach both the file as it stands and the version, so a
 * file that is moved to another tenant brings no history along, and leaves none behind.
 */
export class History {
  constructor(
    private readonly files: FileService,
    private readonly parts: FileServiceParts,
  ) {}

  /** It is read straight from the database, and so leaves no copy in any cache. No link or hook opens it. */
  async open(
    principal: Account | Visitor,
    ref: FileRef,
    current: FileVersion | undefined,
    version: string,
  ): Promise<Opened> {
    const account = principal.kind === 'visitor' ? await principal.account() : principal;
    const fileGuid = typeof ref === 'string' ? ref : current?.fileGuid;
    if (!account || !fileGuid || !has(account, 'read')) throw noFileAt(ref);
    const file = await this.parts.store.catalog?.history.find(fileGuid, version);
    if (!file || !reaches(account, file) || !(await this.standingOf(account, fileGuid))) throw noFileAt(ref);
    return { file: { ...file, content: { ...file.content, checkable: false } }, isEarlier: true };
  }

  /** The newest first, beginning with the current one unless the file is deleted. */
  async versions(account: Account, fileGuid: FileGuid): Promise<FileVersion[]> {
    if (!has(account, 'list')) requireRight(account, 'read');
    if (this.files.sources.of(fileGuid)) return [await this.files.describe(account, fileGuid)];
    const { current } = await this.requireStanding(account, fileGuid);
    const earlier = (await this.parts.store.catalog?.history.of(fileGuid, MAX_VERSIONS)) ?? [];
    const others = earlier.filter((file) => file.version !== current?.version && reaches(account, file));
    return current ? [current, ...others] : others;
  }

  /** Makes a new version out of an earlier one. Without one, it undoes a delete. */
  async restore(
    account: Account,
    { fileGuid, precondition }: Subject,
    version: string | undefined,
  ): Promise<FileVersion> {
    requireRight(account, 'write');
    const { history } = requireCatalog(this.parts.store.catalog);
    const { current, last } = await this.requireStanding(account, fileGuid);
    if (current && version === undefined)
      throw new BlobfarmError(
        'not-deleted',
        'The file is not deleted. To go back to an earlier version, name it.',
      );
    const source =
      version === undefined
        ? last
        : version === current?.version
          ? current
          : await history.find(fileGuid, version);
    if (!source || !reaches(account, source))
      throw new BlobfarmError(
        'not-found',
        `The file has no version ${quoted(version ?? '')} that can still be restored.`,
      );
    return versionMadeBy(
      await this.files.commit(account, [{ verb: 'restore', fileGuid, precondition, source, last }]),
    );
  }

  /** A new file with the same bytes, of which none is moved. */
  async copy(account: Account, ref: FileRef, details: GivenDetails): Promise<FileVersion> {
    requireRight(account, 'read');
    requireRight(account, 'write');
    this.files.requireWriter();
    const source = await this.files.describe(account, ref);
    return versionMadeBy(
      await this.files.commit(account, [
        { verb: 'copy', fileGuid: newFileGuid(), isNew: true, source, details },
      ]),
    );
  }

  /** Deletes the file if it is there, and erases its history and every cached copy. Bytes that a copy holds stay. */
  async purge(account: Account, subject: Subject): Promise<void> {
    requireRight(account, 'delete');
    const { history } = requireCatalog(this.parts.store.catalog);
    let { fileGuid } = subject;
    try {
      fileGuid =
        (await this.files.commit(account, [{ ...subject, verb: 'delete' }]))[0]?.fileGuid ?? fileGuid;
    } catch (error) {
      if (!hasCode(error, 'not-found') || subject.at) throw error;
      await this.requireStanding(account, fileGuid);
    }
    await history.purge(fileGuid);
    await this.parts.clearEverywhere(fileGuid);
  }

  /** Notes in the terms of an upload link whether its file is private, or was when it went. */
  async withPrivacyOf(target: FileRef, terms: UploadTerms): Promise<UploadTerms> {
    if (terms.private !== undefined || terms.wasPrivate) return terms;
    const { store } = this.parts;
    const { fileGuid, isNew } = await this.files.subjectOf(OPERATOR, target);
    // In this order, so that a file that is deleted meanwhile is found in one or the other.
    const file =
      (isNew ? undefined : await findFile(store, fileGuid, RIDE_OUT)) ??
      (await store.catalog?.history.lastOf(
        typeof target === 'string' ? target : (ownerOf(target) ?? target),
      ));
    return { ...terms, wasPrivate: file?.private };
  }

  private async standingOf(account: Account, fileGuid: FileGuid): Promise<Standing | undefined> {
    const current = await findFile(this.parts.store, fileGuid);
    if (current) return reaches(account, current) ? { current } : undefined;
    const [last] = (await this.parts.store.catalog?.history.of(fileGuid, 1)) ?? [];
    return last?.wasDeleted && reaches(account, last) ? { last } : undefined;
  }

  private async requireStanding(account: Account, fileGuid: FileGuid): Promise<Standing> {
    const standing = await this.standingOf(account, fileGuid);
    if (standing) return standing;
    throw fileNotFound(fileGuid);
  }
}
