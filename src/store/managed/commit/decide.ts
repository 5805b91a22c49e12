import { attributesOf } from '../../../blob/attributes.js';
import { requireRoom, requireSizeFits, requireTypeFits, unknownBucket } from '../../../blob/bucket.js';
import { newId } from '../../../blob/id.js';
import { DEFAULT_BUCKET, keyOfLocation, ownerOf, type Location } from '../../../blob/location.js';
import { NO_METADATA } from '../../../blob/metadata.js';
import { secondOf, type FileVersion } from '../../../blob/model.js';
import { pathTaken } from '../../failures.js';
import type { NextVersion, Write } from '../../store.js';
import { Unannounced } from '../announcer.js';
import { destinationOf, gainsOf } from './places.js';
import type { State } from './state.js';
import { withOwnPath, type Decided } from './steps.js';

export interface CommitRequest {
  readonly writes: readonly Write[];
  /** Ripe notices, of which one must name each file that exists. Undefined where none is needed. */
  readonly noticeIds: readonly string[] | undefined;
}

/** Each request is granted or refused whole, in the light of those that were granted before it. */
export function decideAll(state: State, group: readonly CommitRequest[]): PromiseSettledResult<Decided[]>[] {
  const granted: Decided[] = [];
  return group.map(({ writes, noticeIds }) => {
    try {
      const value = writes.map((write) => decide(state, write));
      requireFreePaths(state, [...granted, ...value]);
      requireQuotas(state, granted, value);
      const isAnnounced = ({ fileGuid, before }: Decided): boolean =>
        !before || !noticeIds || noticeIds.some((id) => state.notices.has(`${id} ${fileGuid}`));
      if (!value.every(isAnnounced)) throw new Unannounced();
      granted.push(...value);
      return { status: 'fulfilled', value };
    } catch (reason) {
      return { status: 'rejected', reason };
    }
  });
}

/** The write has its say first, so that whoever may not touch a place learns nothing of it. */
function decide(state: State, write: Write): Decided {
  const { fileGuid } = write;
  const before = state.files.get(fileGuid);
  const location = destinationOf(write, before);
  const bucket = state.places.buckets.get(location.bucket)?.record;
  const next = write.next(before, { ...location, isPrivate: bucket?.private ?? false });
  const decided = {
    fileGuid,
    before,
    isReused: next?.isReused ?? false,
    isImport: next?.dates !== undefined,
  };
  if (!next) return { ...decided, after: undefined };

  if (!bucket && location.bucket !== DEFAULT_BUCKET) throw unknownBucket(location.bucket);
  if ((ownerOf(location) ?? fileGuid) !== fileGuid) throw pathTaken(location);
  // A file that was there before a limit can still be renamed.
  const isArriving = before?.bucket !== location.bucket || before.content.id !== next.content.id;
  let { contentType } = next;
  if (bucket && !decided.isImport) {
    if (isArriving) requireSizeFits(bucket, next.content.size);
    if (isArriving || before.contentType !== contentType) contentType = requireTypeFits(bucket, next);
  }
  return { ...decided, after: nextVersionOf(state, write, location, { ...next, contentType }) };
}

function requireFreePaths({ places }: State, changes: readonly Decided[]): void {
  const claimed = new Set<string>();
  for (const file of changes.flatMap(({ before, after }) => withOwnPath(after, before))) {
    const key = keyOfLocation(file);
    if (places.taken.has(key) || claimed.has(key)) throw pathTaken(file);
    claimed.add(key);
  }
}

function requireQuotas({ places }: State, granted: readonly Decided[], changes: readonly Decided[]): void {
  for (const [name, { bytes }] of gainsOf(changes.filter(({ isImport }) => !isImport))) {
    const bucket = places.buckets.get(name)?.record;
    if (bucket)
      requireRoom({ ...bucket, bytes: bucket.bytes + (gainsOf(granted).get(name)?.bytes ?? 0) }, bytes);
  }
}

/** It is dated by the database's clock, but always later than the last version of its file and at its path. */
function nextVersionOf(
  state: State,
  { fileGuid }: Write,
  location: Location,
  next: NextVersion,
): FileVersion {
  const { name, contentType, content, dates, metadata = NO_METADATA } = next;
  const before = state.files.get(fileGuid);
  const lastDates = [state.lastDates.get(fileGuid), state.places.lastDates.get(keyOfLocation(location))];
  const previous = Math.max(...lastDates.map((date) => date?.getTime() ?? -Infinity));
  const date = dates?.lastModifiedDate ?? new Date(Math.max(state.now.getTime(), previous + 1));
  return {
    fileGuid,
    ...location,
    metadata,
    ...attributesOf(next),
    ...(next.origin && { origin: next.origin }),
    firstModifiedDate:
      dates?.firstModifiedDate ?? before?.firstModifiedDate ?? next.firstModifiedDate ?? date,
    // An upload's first version takes its id, so an operator finds the file's cached copy by its record.
    version: next.isReused || content.id === before?.content.id ? newId() : content.id,
    name,
    contentType,
    private: next.private,
    lastModifiedDate: date,
    dateProof: secondOf(new Date(previous)) >= secondOf(date) ? 'none' : 'ordered',
    content,
  };
}
