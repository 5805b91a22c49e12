import type { FileVersion } from '../../blob/model.js';
import { formatFor, variantOf, type Variant } from '../../images/variant.js';
import type { LastHeads } from '../../protocol/head.js';
import { representationOf, type Representation } from '../../protocol/representation.js';
import type { Target } from './target.js';

const MAX_PER_FILE = 64;

export interface Selected extends Representation {
  readonly variant: Variant | undefined;
  readonly lastHeads: LastHeads;
}

const remembered = new WeakMap<FileVersion, Map<string, Selected>>();

/** What a URL stands for at a version. Worked out once: the hashing and encoding cost more than a whole hit. */
export function selectRepresentation(
  file: FileVersion,
  target: Target,
  accept: string | undefined,
): Selected {
  const { asAttachment, variant: request } = target;
  const format = request && formatFor(request, file.contentType, accept);
  const disposition = asAttachment ? 'attachment' : 'inline';
  const key = request
    ? [
        disposition,
        request.width,
        request.height,
        request.isSized,
        request.fit,
        request.quality,
        format,
        request.focus,
      ].join()
    : disposition;

  let ofFile = remembered.get(file);
  if (!ofFile || ofFile.size > MAX_PER_FILE) remembered.set(file, (ofFile = new Map<string, Selected>()));
  let selected = ofFile.get(key);
  if (!selected) {
    const variant = request && format && variantOf(request, format, file.contentType);
    ofFile.set(
      key,
      (selected = { ...representationOf(file, asAttachment, variant), variant, lastHeads: {} }),
    );
  }
  return selected;
}
