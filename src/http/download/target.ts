import { signedOf, type Signed } from '../../auth/keyring.js';
import { BlobfarmError } from '../../blob/errors.js';
import { parseFileGuid } from '../../blob/file-guid.js';
import { brokenEscape, isBucketName, parsePath, type FileRef } from '../../blob/location.js';
import type { Wanted } from '../../files/file-service.js';
import { parseVariantRequest, type ImageLimits, type VariantRequest } from '../../images/variant-request.js';
import { Parameters } from '../../protocol/parameters.js';
import { mendLink } from '../../protocol/query.js';
import type { Addressed } from './addresses.js';

// A request line may hold a whole URL (RFC 9112 §3.2.2).
const DELIVERY_PATH = /^(?:https?:\/\/[^/?]*)?\/cache(?:\.aspx|\/([^/?]*)(?:\/([^?]*))?)?(?:\?|$)/i;

const OWN_PARAMETERS = [
  ...['fileguid', 'v', 'version', 'download', 'expires', 'signature', 'keyid'],
  ...['w', 'width', 'h', 'height', 'dpr', 'fit', 'focus', 'format', 'q', 'quality'],
];

/** Everything that a download's URL says. */
export interface Target extends Wanted {
  /** The version that the URL claims to stand for. */
  readonly pinnedVersion: string | undefined;
  readonly asAttachment: boolean;
  readonly signed: Signed | undefined;
  readonly variant: VariantRequest | undefined;
  /** What else the URL may mean, if there is no such file. */
  readonly next: Target | undefined;
}

export function isDeliveryUrl(url: string): boolean {
  return DELIVERY_PATH.test(url);
}

export function parseTarget(url: string, limits: ImageLimits, meanings: readonly Addressed[] = []): Target {
  const [addressed, ...others] = meanings;
  const parameters = new Parameters(
    mendLink(
      url,
      OWN_PARAMETERS.filter((name) => !addressed?.taken.includes(name)),
    ),
  );
  // An application may well have a `version` of its own, to get past caches.
  if (addressed) parameters.drop([...addressed.taken, 'version']);
  return {
    ref: addressed ? (addressed.location ?? noSuchFile()) : refOf(url, parameters),
    otherwise: addressed?.otherwise,
    version: parameters.get('version'),
    pinnedVersion: parameters.get('v'),
    asAttachment: parameters.flag('download') ?? false,
    signed: signedOf(parameters),
    variant: parseVariantRequest((name) => parameters.get(name), limits),
    next: others.length > 0 ? parseTarget(url, limits, others) : undefined,
  };
}

function refOf(url: string, parameters: Parameters): FileRef {
  const [, first, rest] = DELIVERY_PATH.exec(url) ?? [];
  if (first && rest && isBucketName(first)) return { bucket: first, path: parsePath(decodePath(rest)) };
  return parseFileGuid(first ? decodeSegment(first) : parameters.get('FileGuid'));
}

function noSuchFile(): never {
  throw new BlobfarmError('not-found', 'There is no file at this address.');
}

function decodeSegment(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    throw new BlobfarmError('invalid-file-guid', 'FileGuid holds a broken percent escape.');
  }
}

function decodePath(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    throw brokenEscape();
  }
}
