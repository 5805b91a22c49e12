import { isGuarded, type Visitor } from '../../auth/access.js';
import type { Keyring } from '../../auth/keyring.js';
import { BlobfarmError, databaseUnavailable } from '../../blob/errors.js';
import { FileService, type Opened } from '../../files/file-service.js';
import { Variants } from '../../images/variants.js';
import { Meters } from '../../metrics/meters.js';
import type { Tier } from '../../metrics/tiers.js';
import type { cacheStatusFor } from '../../protocol/cache-status.js';
import { decide } from '../../protocol/decision.js';
import type { Heads } from '../../protocol/head.js';
import { checkPreconditions } from '../../protocol/preconditions.js';
import { cacheControlOf } from '../../protocol/representation.js';
import type { Reply } from '../transport/reply.js';
import { selectRepresentation } from './representations.js';
import type { Target } from './target.js';
import { HttpVisitor, type DownloadRequest } from './visitor.js';

export interface DownloadParts {
  readonly files: Pick<FileService, 'open' | 'read' | 'tierOf'>;
  readonly variants: Pick<Variants, 'get'>;
  readonly keyring: Keyring;
  readonly meters: Meters;
  readonly cacheStatus: ReturnType<typeof cacheStatusFor>;
  readonly heads: Heads;
}

interface Exchange {
  readonly request: DownloadRequest;
  readonly reply: Reply;
  readonly target: Target;
  readonly visitor: Visitor;
  readonly startedAt: number;
}

/** One download, through the tiers. */
export function download(
  parts: DownloadParts,
  request: DownloadRequest,
  reply: Reply,
  target: Target,
): Promise<void> {
  const visitor = new HttpVisitor(parts.keyring, request, target.signed);
  const exchange = { request, reply, target, visitor, startedAt: performance.now() };
  // 1. The database: which version is current, and may this visitor have it?
  return parts.files.open(
    visitor,
    target.fileGuid,
    (opened) => answer(parts, exchange, opened),
    () => !reply.headersSent,
  );
}

async function answer(parts: DownloadParts, exchange: Exchange, opened: Opened): Promise<void> {
  const { files, variants, meters } = parts;
  const { request, reply, target, visitor, startedAt } = exchange;
  const { file, relaxedBy } = opened;

  // 2. The browser's cache. A variant has no size until it is made, and it is not made for a 304.
  const selected = selectRepresentation(file, target, request.headers.accept);
  const isWanted = selected.variant && checkPreconditions(request.headers, selected) === 'proceed';
  const variant = isWanted ? await variants.get(file, selected.variant) : undefined;
  const { size } = variant ?? file.content;
  const decision = decide(request, selected, size);
  if (decision.status === 412)
    throw new BlobfarmError('precondition-failed', 'The file is at another version.');
  if (decision.status === 416) {
    reply.setHeader('Content-Range', `bytes */${size}`);
    throw new BlobfarmError('range-not-satisfiable', `The range lies outside the file's ${size} bytes.`);
  }
  const writeHead = (tier: Tier): void => {
    const cacheControl = cacheControlOf(file, isGuarded(visitor, file), target.pinnedVersion);
    const cacheStatus = parts.cacheStatus(tier, relaxedBy);
    reply.writeHead(parts.heads.of(selected, { decision, size, cacheControl, cacheStatus }));
    meters.hits[tier]++;
    meters.latency.observe((performance.now() - startedAt) / 1000);
  };
  const needsCopy = relaxedBy === 'stale-if-error' && decision.status !== 304 && !variant;
  if (needsCopy && (await files.tierOf(opened)) === 'database') throw databaseUnavailable(undefined);
  if (decision.status === 304 || request.method === 'HEAD') {
    writeHead(
      decision.status === 304
        ? 'client'
        : (variant?.open(decision.range).tier ?? (await files.tierOf(opened))),
    );
    reply.end();
    return;
  }

  // 3. The node's cache, and behind it the database's chunks.
  const { range } = decision;
  const { tier, bytes } = variant ? variant.open(range) : await files.read(opened, range);
  if (Buffer.isBuffer(bytes)) {
    writeHead(tier);
    reply.end(bytes);
    meters.bytesSent[tier] += bytes.length;
    return;
  }
  let left = range.end - range.start;
  for await (const piece of bytes) {
    // Not before the first piece, so that a source that fails at once can still be answered with an error.
    if (!reply.headersSent) writeHead(tier);
    left -= piece.length;
    meters.bytesSent[tier] += piece.length;
    if (!(await reply.write(piece, left === 0))) return;
  }
  if (left !== 0) throw new Error(`The body of ${file.fileGuid} ended ${left} bytes early.`);
}
