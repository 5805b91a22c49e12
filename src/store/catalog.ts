// What blobfarm's own tables know besides current versions. An existing table has none of it.
import type { BucketAttributes, BucketSettings, OwnBucket } from '../blob/bucket.js';
import type { FileGuid } from '../blob/file-guid.js';
import type { KeyRecord } from '../blob/key.js';
import type { FileRef, Location } from '../blob/location.js';
import type { EarlierVersion } from '../blob/model.js';
import type { Committer, StatementOptions } from '../database/database.js';
import { readOnly } from './failures.js';
import type { Staged } from './store.js';

export interface Catalog {
  readonly buckets: BucketTable;
  readonly paths: PathTable;
  readonly history: HistoryTable;
  readonly keys: KeyTable;
  /** Fails with `upgrade-pending` while a node may be running that knows nothing of the above. */
  requireUpgradedFarm(feature: string): Promise<void>;
}

export interface BucketTable {
  /** By name. The default bucket is not among them. */
  list(): Promise<OwnBucket[]>;
  find(name: string, options?: StatementOptions): Promise<OwnBucket | undefined>;
  /** Of the default bucket, or of a prefix in any. It has to add up every file. */
  count(bucket: string, prefix: string, signal?: AbortSignal): Promise<Pick<OwnBucket, 'files' | 'bytes'>>;
  /** Of one bucket, or of all. */
  attributes(name?: string): Promise<Map<string, BucketAttributes>>;
  /** `next` may run more than once. The attributes that are given replace the bucket's. True if the bucket is new. */
  put(
    name: string,
    next: (current: BucketSettings | undefined) => BucketSettings,
    attributes?: Partial<BucketAttributes>,
  ): Promise<boolean>;
  /** Its history and its unfinished uploads go with it. Fails with `bucket-not-empty` or `unknown-bucket`. */
  remove(name: string): Promise<void>;
}

export interface PathTable {
  /** By `keyOfLocation`, as they stand at some moment after the call. It never waits behind other work. */
  lookUp(locations: readonly Location[]): Promise<Map<string, FileGuid>>;
  /** As `lookUp`, through the ordinary pool or within an application's transaction. */
  find(
    locations: readonly Location[],
    options?: StatementOptions,
    within?: Committer,
  ): Promise<Map<string, FileGuid>>;
}

export const MAX_VERSIONS = 1000;

export interface HistoryTable {
  /** The newest first, and no more than `limit`. */
  of(fileGuid: FileGuid, limit: number): Promise<EarlierVersion[]>;
  find(fileGuid: FileGuid, version: string): Promise<EarlierVersion | undefined>;
  /** The last that a file had, or that stood at a path. */
  lastOf(ref: FileRef): Promise<EarlierVersion | undefined>;
  walk(): AsyncIterable<EarlierVersion>;
  /** Adds a version of another database's, with these bytes. */
  add(version: EarlierVersion, staged: Staged): Promise<void>;
  /** Whether the file has or had a version of this date. */
  has(fileGuid: FileGuid, lastModifiedDate: Date | null): Promise<boolean>;
  /** Forgets the file's earlier versions, and erases at once the bytes that nothing else holds. */
  purge(fileGuid: FileGuid): Promise<void>;
}

export interface StoredKey extends KeyRecord {
  readonly secretHash: string;
  readonly seals: string;
  readonly sealedFor: string;
}

export interface KeyTable {
  /** As `PathTable.lookUp`, by keyId. */
  lookUp(keyIds: readonly string[]): Promise<Map<string, StoredKey>>;
  find(keyId: string, options?: StatementOptions): Promise<StoredKey | undefined>;
  /** All, or those that are not sealed for exactly these tokens. */
  list(notSealedFor?: string): Promise<StoredKey[]>;
  /** Does nothing if the key is there already. */
  add(key: StoredKey): Promise<void>;
  reseal(keyId: string, seals: Pick<StoredKey, 'seals' | 'sealedFor'>): Promise<void>;
  remove(keyId: string): Promise<boolean>;
}

export function requireCatalog(catalog: Catalog | undefined): Catalog {
  if (catalog) return catalog;
  throw readOnly();
}
