import etag from 'etag';
import { secondOf, type DateProof, type FileVersion } from '../blob/model.js';

/** What a request's conditions are held against. */
export interface Validators {
  /** Undefined for a file that can change unnoticed. */
  readonly etag: string | undefined;
  /** In whole seconds. */
  readonly lastModified: number | undefined;
  readonly dateProof: DateProof;
}

/** The same on every node. `variantKey` tells a picture's variants from it and from each other. */
export function validatorsOf(file: FileVersion, variantKey?: string): Validators {
  const identity = [file.fileGuid, file.version, ...(variantKey ? [variantKey] : [])].join('.');
  return {
    etag: file.content.checkable ? etag(identity) : undefined,
    lastModified: file.lastModifiedDate ? secondOf(file.lastModifiedDate) : undefined,
    dateProof: file.dateProof,
  };
}

/**
 * The Last-Modified to send at `now`: never later than that (RFC 9110 §8.8.2.1). A date that another program
 * wrote is set back while its second could still get a second version, so that no client can quote it.
 */
export function lastModifiedAt({ lastModified, dateProof }: Validators, now: number): number | undefined {
  if (lastModified === undefined) return undefined;
  const unsettled = dateProof === 'exact' && now < lastModified + 2;
  return Math.min(unsettled ? lastModified - 1 : lastModified, now);
}
