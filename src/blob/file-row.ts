import type { FileGuid } from './file-guid.js';

/** What an uploader says about a file. */
export interface FileDetails {
  readonly name: string;
  readonly contentType: string;
  readonly private: boolean;
}

/**
 * What a request's whole-second date can prove about a file.
 * - `ordered`: dates only rise and this version has its second to itself.
 * - `exact`: someone else writes the dates, so only the very same second counts.
 * - `none`: another version shares the second.
 */
export type DateProof = 'ordered' | 'exact' | 'none';

/** One version of a file, as the database describes it. Immutable, like the bytes it names. */
export interface FileRow extends FileDetails {
  readonly fileGuid: FileGuid;
  /** 28 to 32 hexadecimal digits, so that it can stand in a file name or a URL. */
  readonly version: string;
  readonly size: number;
  readonly numberOfChunks: number;
  readonly chunkSize: number;
  /** How the store finds the bytes again. It means nothing to anyone else. */
  readonly contentId: string;
  /** The dates and the hash can be null only in an existing table. */
  readonly firstModifiedDate: Date | null;
  readonly lastModifiedDate: Date | null;
  readonly sha256: string | null;
  readonly dateProof: DateProof;
  /** False when the bytes could change while the version does not. Such a file is never cached. */
  readonly checkable: boolean;
}

/** From `start` up to, but not including, `end`. */
export interface ByteRange {
  readonly start: number;
  readonly end: number;
}

export function wholeOf(file: { readonly size: number }): ByteRange {
  return { start: 0, end: file.size };
}

/** HTTP dates hold whole seconds. */
export function secondOf(date: Date): number {
  return Math.floor(date.getTime() / 1000);
}
