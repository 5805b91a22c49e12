import type { FileGuid } from '../../blob/file-guid.js';
import type { Committer, Database } from '../../database/database.js';
import type { Committed, FileWriter, Staged, StageOptions, Swept, Write } from '../store.js';
import type { UploadTable } from '../uploads.js';
import { Announcer, type Notice } from './announcer.js';
import { commitGroup } from './commit/commit.js';
import { CommitQueue } from './commit/queue.js';
import { filesThatMayExist } from './commit/state.js';
import { longestHistoryOfNodes } from './earlier-nodes.js';
import { removeNotices, type SqlLeaseTables } from './lease-tables.js';
import { schemaVersionOf } from './migrate.js';
import type { NameKeys } from './name-keys.js';
import { Staging } from './staging.js';
import { sweep } from './sweep.js';
import { SqlUploadTable } from './uploads/table.js';

/** An upload that takes longer posts its notice meanwhile. A quicker one first tries whether it needs one at all. */
const ANNOUNCE_AFTER = 10;

/** Writes to blobfarm's own tables. With `leases`, every change to a file that exists is announced and waits. */
export class ManagedWriter implements FileWriter {
  readonly uploads: UploadTable;
  private readonly staging: Staging;
  private readonly queue: CommitQueue;
  private readonly announcer: Announcer | undefined;
  /** Posted by uploads under way. The next commit of the file takes one over. */
  private readonly earlyNotices = new Map<FileGuid, Promise<Notice | undefined>>();

  constructor(
    private readonly database: Database,
    readonly chunkSize: number,
    private readonly leases: SqlLeaseTables | undefined,
    private readonly names: NameKeys,
  ) {
    this.staging = new Staging(database, chunkSize);
    this.uploads = new SqlUploadTable(database, this.staging);
    this.queue = new CommitQueue(
      (group) => commitGroup(database, { staging: this.staging, names }, group),
      database.failoverTimeout,
    );
    this.announcer = leases && new Announcer(leases);
  }

  async stage(fileGuid: FileGuid, bytes: AsyncIterable<Buffer>, options: StageOptions = {}): Promise<Staged> {
    const { announcer, earlyNotices } = this;
    if (!announcer || options.isNew) return this.staging.stage(fileGuid, bytes, options);

    let notice: Promise<Notice | undefined> | undefined;
    const timer = setTimeout(() => {
      if (earlyNotices.has(fileGuid)) return;
      // If it fails, the commit posts another.
      earlyNotices.set(fileGuid, (notice = announcer.announce([fileGuid]).catch(() => undefined)));
    }, ANNOUNCE_AFTER);
    const withdraw = async (): Promise<void> => {
      if (notice && earlyNotices.get(fileGuid) === notice)
        await announcer.withdraw(await this.takeNotices([fileGuid]));
    };
    try {
      const staged = await this.staging.stage(fileGuid, bytes, options);
      return { ...staged, release: () => staged.release().then(withdraw) };
    } catch (error) {
      void withdraw();
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  adopt(transaction: unknown): Promise<Committer> {
    return this.database.adopt(transaction);
  }

  async commit(writes: readonly Write[], within?: Committer): Promise<Committed[]> {
    const { announcer } = this;
    if (writes.length === 0) return [];
    if (!this.names.isFarmUpgraded) await this.names.checkFarm().catch(() => undefined);
    if (within) return this.commitWithin(within, writes);
    if (!announcer) return this.queue.add({ writes, noticeIds: undefined });

    const fileGuids = filesThatMayExist(writes);
    const notices = await this.takeNotices(fileGuids);
    const notice = writes.some(({ mustExist }) => mustExist)
      ? await announcer.announce(fileGuids)
      : undefined;
    if (notice) notices.push(notice);
    return announcer.commit(fileGuids, notices, (noticeIds) => this.queue.add({ writes, noticeIds }));
  }

  async sweep(grace: number, signal?: AbortSignal, keepHistory?: number): Promise<Swept> {
    // `blobfarm sweep` leaves an older schema as it is.
    const schema = await schemaVersionOf(this.database);
    // A node or a command that was not told how long to keep history must not cut short what another was told.
    keepHistory ??= Math.max(grace, await longestHistoryOfNodes(this.database));
    const swept = await sweep(this.database, schema, { grace, keepHistory }, signal);
    if (schema >= 4) await this.leases?.sweep(signal);
    return swept;
  }

  upgradeNames(signal?: AbortSignal): Promise<void> {
    return this.names.upgrade(signal);
  }

  /**
   * The files' locks come first and last as long as the transaction, so nothing can take its notice away, however long
   * that is. The transaction deletes the notice itself, which therefore goes at the very moment that the change comes.
   */
  private async commitWithin(transaction: Committer, writes: readonly Write[]): Promise<Committed[]> {
    const { announcer, staging, names } = this;
    const fileGuids = filesThatMayExist(writes);
    await transaction.batch(fileGuids, []);
    const notice = fileGuids.length > 0 ? await announcer?.announce(fileGuids) : undefined;
    try {
      if (notice) await announcer?.untilRipe(notice);
      const lastSteps = notice ? [removeNotices([notice.id])] : [];
      const [outcome] = await commitGroup(
        transaction,
        { staging, names },
        [{ writes, noticeIds: undefined }],
        lastSteps,
      );
      if (outcome?.status !== 'fulfilled') throw outcome?.reason;
      return outcome.value;
    } catch (error) {
      // Under the locks, because nobody knows what the transaction holds after a driver's error.
      if (notice) void announcer?.withdraw([notice], fileGuids);
      throw error;
    }
  }

  private async takeNotices(fileGuids: readonly FileGuid[]): Promise<Notice[]> {
    const taken = fileGuids.flatMap((fileGuid) => this.earlyNotices.get(fileGuid) ?? []);
    for (const fileGuid of fileGuids) this.earlyNotices.delete(fileGuid);
    return (await Promise.all(taken)).filter((notice) => notice !== undefined);
  }
}
