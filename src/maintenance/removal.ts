import type { FileGuid } from '../blob/file-guid.js';

/** Which cached copies of one file to drop. Times are in milliseconds since 1970, by this machine's clock. */
export interface Removal {
  readonly fileGuid: FileGuid;
  /** The file's current content. Undefined if the file is gone. */
  readonly keepContent?: string | undefined;
  /** When that was last known to be so. A copy that was begun later may be of a newer content, and stays. */
  readonly asOf?: number | undefined;
  /** A clearing: copies that were begun before this go, even of the current content. */
  readonly clearBefore?: number | undefined;
}

export function picks(
  { fileGuid, keepContent, asOf = Infinity, clearBefore = 0 }: Removal,
  copy: { readonly fileGuid: FileGuid; readonly contentId: string; readonly cachedAt: number },
): boolean {
  const isOutdated = copy.contentId !== keepContent && copy.cachedAt <= asOf;
  return copy.fileGuid === fileGuid && (isOutdated || copy.cachedAt < clearBefore);
}

/** For copies whose bytes may have come from a file of any age, so that every clearing counts them as older. */
export function forCopiesOfAnyAge(removal: Removal): Removal {
  return removal.clearBefore ? { ...removal, clearBefore: Infinity } : removal;
}
