// The version that each kind of change leads to.
import type { Writer } from '../auth/access.js';
import { requireAllowedType } from '../auth/links.js';
import { attributesOf } from '../blob/attributes.js';
import { BlobfarmError, fileNotFound } from '../blob/errors.js';
import { nameFromPath } from '../blob/file-name.js';
import { findContentType } from '../blob/find-content-type.js';
import { DEFAULT_BUCKET, ownerOf } from '../blob/location.js';
import type { EarlierVersion, FileVersion } from '../blob/model.js';
import type { NextVersion, Place, Write } from '../store/store.js';
import type { Change, GivenDetails } from './changes.js';

export async function putting(
  writer: Writer,
  { staged, digests, afresh }: Change & { verb: 'put' },
  given: GivenDetails,
): Promise<Write['next']> {
  const sniffed = given.contentType ? undefined : await staged.sniff();
  const terms = writer.kind === 'uploader' ? writer.terms : undefined;
  // The holder of a link has no say in who may read the file, nor in what the application has noted of it.
  const allowed: GivenDetails = terms ? { private: terms.private } : given;
  return (current, place) => {
    const earlier = afresh ? undefined : current;
    const name = given.name ?? earlier?.name ?? nameFromPath(place.path);
    const found = given.contentType ?? findContentType(sniffed, name);
    const contentType = terms ? requireAllowedType(terms, { contentType: found, name }) : found;
    const comesBackPrivate = !current && terms?.wasPrivate === true;
    const metadata = allowed.metadata ?? earlier?.metadata;
    // The encoding was that of the old bytes.
    const keptHeaders = Object.entries(earlier?.headers ?? {}).filter(
      ([header]) => header !== 'content-encoding',
    );
    return {
      name,
      contentType,
      private:
        allowed.private ?? (comesBackPrivate || (afresh ? isPrivateAfresh : isPrivateAt)(place, current)),
      ...(metadata && { metadata }),
      headers: allowed.headers ?? Object.fromEntries(keptHeaders),
      tags: allowed.tags ?? earlier?.tags,
      digests,
      content: staged.content,
    };
  };
}

/** A file that enters a private bucket becomes private. One that leaves it stays so. */
function isPrivateAt(place: Place, earlier: FileVersion | undefined): boolean {
  return Boolean(earlier?.private) || (place.isPrivate && earlier?.bucket !== place.bucket);
}

/** Nobody has chosen to make the default bucket public. */
export function isPrivateAfresh(place: Place, replaced: FileVersion | undefined): boolean {
  return Boolean(replaced?.private) || place.isPrivate || place.bucket === DEFAULT_BUCKET;
}

export function changed(earlier: FileVersion, given: GivenDetails, place: Place): NextVersion {
  const followsPath = !ownerOf(place) && earlier.name === nameFromPath(earlier.path);
  return {
    name: given.name ?? (followsPath ? nameFromPath(place.path) : earlier.name),
    contentType: given.contentType ?? earlier.contentType,
    private: given.private ?? isPrivateAt(place, earlier),
    metadata: given.metadata ?? earlier.metadata,
    headers: given.headers ?? earlier.headers,
    tags: given.tags ?? earlier.tags,
    digests: earlier.digests,
    content: earlier.content,
  };
}

/** It never makes public a file that was private a moment ago, nor bytes that were private then. */
export function restored(
  source: FileVersion,
  current: FileVersion | undefined,
  last: EarlierVersion | undefined,
): NextVersion {
  if (last && current) throw new BlobfarmError('not-deleted', 'The file has come back meanwhile.');
  const latest = current ?? last;
  if (!latest) throw fileNotFound(source.fileGuid);
  const { name, contentType, metadata, content } = source;
  const { firstModifiedDate } = latest;
  return {
    name,
    contentType,
    metadata,
    ...attributesOf(source),
    content,
    firstModifiedDate,
    private: source.private || latest.private,
    isReused: true,
  };
}
