import { performance } from 'node:perf_hooks';
import { isGuarded } from '../../auth/access.js';
import type { Accounts } from '../../auth/accounts.js';
import { BlobfarmError, databaseUnavailable } from '../../blob/errors.js';
import { andThen, type Eventual } from '../../blob/eventual.js';
import { wholeOf } from '../../blob/model.js';
import type { Budget } from '../../budget/budget.js';
import type { Derived } from '../../cache/derived-cache.js';
import type { FileService, Opened } from '../../files/file-service.js';
import type { Variants } from '../../images/variants.js';
import type { Meters } from '../../metrics/meters.js';
import type { cacheStatusFor } from '../../protocol/cache-status.js';
import { decide } from '../../protocol/decision.js';
import type { Heads } from '../../protocol/head.js';
import { checkPreconditions } from '../../protocol/preconditions.js';
import { cacheControlOf } from '../../protocol/representation.js';
import type { Reply } from '../transport/reply.js';
import { selectRepresentation, type Selected } from './representations.js';
import { DownloadResponse } from './response.js';
import type { Target } from './target.js';
import { HttpVisitor, type DownloadRequest } from './visitor.js';

export interface DownloadParts {
  readonly files: Pick<FileService, 'open' | 'read' | 'resume' | 'tierOf' | 'charsets'>;
  readonly variants: Pick<Variants, 'get'>;
  readonly accounts: Accounts;
  readonly meters: Meters;
  readonly responses: Budget;
  readonly cacheStatus: ReturnType<typeof cacheStatusFor>;
  readonly heads: Heads;
}

export interface Asked {
  readonly request: DownloadRequest;
  readonly reply: Reply;
  readonly target: Target;
  /** Headers that every answer to it has. */
  readonly shared: readonly string[];
}

/** One download, through the tiers. A hit runs to its write without waiting, and then gives no promise. */
export function download(parts: DownloadParts, asked: Asked): Eventual<undefined> {
  const { request, reply, target } = asked;
  const startedAt = performance.now();
  const visitor = new HttpVisitor(parts.accounts, request, target);

  // 1. The database, or a lease: which version is current, and may this visitor have it?
  return parts.files.open(
    visitor,
    target,
    (opened) => {
      const selected = selectRepresentation(opened.file, target, request.headers.accept);
      const cacheControl = cacheControlOf(
        opened.file,
        opened.isEarlier ?? isGuarded(visitor, opened.file, opened.isCalledPublic),
        target.pinnedVersion,
      );
      // A variant has no size until it is made, and it is not made for a 304.
      const isWanted = selected.variant && checkPreconditions(request.headers, selected) === 'proceed';
      return andThen(
        isWanted ? parts.variants.get(opened.file, selected.variant, reply) : undefined,
        (variant) => answer(parts, asked, { opened, selected, cacheControl, startedAt }, variant),
      );
    },
    () => !reply.headersSent,
  );
}

export interface Found {
  readonly opened: Opened;
  readonly selected: Selected;
  readonly cacheControl: string;
  readonly startedAt: number;
}

/** No function in here refers to `variant`, which would keep its bytes in memory for as long as the client takes. */
function answer(
  parts: DownloadParts,
  asked: Asked,
  found: Found,
  variant: Derived | undefined,
): Eventual<undefined> {
  const { files } = parts;
  const { request, reply } = asked;
  const { opened, selected } = found;
  const { size } = variant ?? opened.file.content;

  // 2. The browser's cache.
  const decision = decide(request, selected, size, !selected.isEncoded);
  if (decision.status === 412)
    throw new BlobfarmError('precondition-failed', 'The file is at another version.');
  if (decision.status === 416) {
    reply.setHeader('Content-Range', `bytes */${size}`);
    throw new BlobfarmError('range-not-satisfiable', `The range lies outside the file's ${size} bytes.`);
  }
  const response = new DownloadResponse(parts, asked, found, decision, size);
  if (decision.status === 304) return response.endWithoutBody('client');

  // 3. The node's cache, and behind it the database's chunks.
  const isHead = request.method === 'HEAD';
  if (variant)
    return isHead ? response.endWithoutBody(variant.open(wholeOf(variant)).tier) : response.sendFrom(variant);
  if (!isHead && opened.relaxedBy !== 'stale-if-error') return response.sendFrom(undefined);
  return andThen(files.tierOf(opened), (tier) => {
    if (tier === 'database' && opened.relaxedBy === 'stale-if-error') throw databaseUnavailable(undefined);
    return isHead ? response.endWithoutBody(tier) : response.sendFrom(undefined);
  });
}
