import { LRUCache } from 'lru-cache';
import type { FileGuid } from '../blob/file-guid.js';
import { secondOf, type FileVersion } from '../blob/model.js';

const MAX_KNOWN_FILES = 50_000;

export interface Known {
  /** The store's own object. It recognises no other, and would read the row anew at every check. */
  readonly row: FileVersion;
  /** The row in the light of the versions that this process saw before it. */
  readonly file: FileVersion;
  /** When the last query that confirmed it was started, by the monotonic clock. */
  checkedAt: number;
}

/** What the checks of this process have said of the files that were asked for last. */
export class KnownFiles {
  private readonly files = new LRUCache<FileGuid, Known>({ max: MAX_KNOWN_FILES });

  /** Counts as a use. */
  get(fileGuid: FileGuid): Known | undefined {
    return this.files.get(fileGuid);
  }

  /** Gives the version to answer with. For an unchanged row that is the same object every time. */
  confirm(fileGuid: FileGuid, row: FileVersion, checkedAt: number): FileVersion {
    const known = this.files.peek(fileGuid);
    if (known?.row === row) {
      known.checkedAt = checkedAt;
      return known.file;
    }
    const file = known ? inLightOf(known.file, row) : row;
    this.files.set(fileGuid, { row, file, checkedAt });
    return file;
  }

  forget(fileGuid: FileGuid): void {
    this.files.delete(fileGuid);
  }
}

/**
 * A node that has seen the row before this one may know that its date proves less than it claims: an existing table
 * keeps no record of two versions in one second, and a restored backup none of the later versions.
 */
function inLightOf(earlier: FileVersion, row: FileVersion): FileVersion {
  if (earlier.version === row.version) return { ...row, dateProof: earlier.dateProof };
  if (!earlier.lastModifiedDate || !row.lastModifiedDate || row.dateProof === 'none') return row;
  const step = secondOf(row.lastModifiedDate) - secondOf(earlier.lastModifiedDate);
  return step > 0 ? row : { ...row, dateProof: step === 0 ? 'none' : 'exact' };
}
