import type { IncomingHttpHeaders } from 'node:http';
import { BlobfarmError, databaseUnavailable, fileNotFound } from '../blob/errors.js';
import type { FileRow } from '../blob/file-row.js';
import type { Tier } from '../cache/meters.js';
import type { cacheStatusFor } from '../protocol/cache-status.js';
import { decide } from '../protocol/decision.js';
import type { Heads } from '../protocol/head.js';
import { checkPreconditions } from '../protocol/preconditions.js';
import { cacheControlOf } from '../protocol/representation.js';
import type { Keyring } from '../protocol/signatures.js';
import type { Target } from '../protocol/target.js';
import { credentialOf } from './access.js';
import type { Reply } from './reply.js';
import { selectRepresentation } from './representations.js';
import type { Services } from './services.js';

export interface DownloadParts extends Services {
  readonly cacheStatus: ReturnType<typeof cacheStatusFor>;
  readonly heads: Heads;
}

export interface DownloadRequest {
  readonly method: string;
  readonly url: string;
  readonly headers: IncomingHttpHeaders;
  /** Present when a host application guards the files. */
  readonly askHost?: ((file: FileRow) => unknown) | undefined;
}

/** One download, through the tiers. */
export async function download(
  parts: DownloadParts,
  request: DownloadRequest,
  reply: Reply,
  target: Target,
): Promise<void> {
  const { check, files, variants, meters } = parts;
  const startedAt = performance.now();

  // 1. The database: which version is current?
  const { file, relaxedBy } = await check.current(target.fileGuid);
  if (!file) await parts.dropCopies(target.fileGuid);
  const isGuarded = request.askHost !== undefined || file?.private === true;
  if (!file || (isGuarded && !(await mayRead(parts.keyring, request, target, file)))) {
    throw fileNotFound(target.fileGuid);
  }

  // 2. The browser's cache. A variant has no size until it is made, and it is not made for a 304.
  const selected = selectRepresentation(file, target, request.headers.accept);
  const isWanted = selected.variant && checkPreconditions(request.headers, selected) === 'proceed';
  const variant = isWanted ? await variants.get(file, selected.variant) : undefined;
  const { size } = variant ?? file;
  const decision = decide(request, selected, size);
  if (decision.status === 412)
    throw new BlobfarmError('precondition-failed', 'The file is at another version.');
  if (decision.status === 416) {
    reply.setHeader('Content-Range', `bytes */${size}`);
    throw new BlobfarmError('range-not-satisfiable', `The range lies outside the file's ${size} bytes.`);
  }
  const writeHead = (tier: Tier): void => {
    const cacheControl = cacheControlOf(file, isGuarded, target.pinnedVersion);
    const cacheStatus = parts.cacheStatus(tier, relaxedBy);
    reply.writeHead(parts.heads.of(selected, { decision, size, cacheControl, cacheStatus }));
    meters.hits[tier]++;
    meters.latency.observe((performance.now() - startedAt) / 1000);
  };
  const needsCopy = relaxedBy === 'stale-if-error' && decision.status !== 304 && !variant;
  if (needsCopy && (await files.tierOf(file)) === 'database') throw databaseUnavailable(undefined);
  if (decision.status === 304 || request.method === 'HEAD') {
    writeHead(
      decision.status === 304 ? 'client' : (variant?.open(decision.range).tier ?? (await files.tierOf(file))),
    );
    reply.end();
    return;
  }

  // 3. The node's cache, and behind it the database's chunks.
  const { range } = decision;
  const { tier, bytes } = variant ? variant.open(range) : await files.open(file, range);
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

async function mayRead(
  keyring: Keyring,
  request: DownloadRequest,
  { signed }: Target,
  file: FileRow,
): Promise<boolean> {
  if (signed && keyring.verify(['download', file.fileGuid], signed) === 'valid') return true;
  // Only a plain yes counts: a hook in JavaScript could return anything.
  return credentialOf(request, keyring) !== undefined || (await request.askHost?.(file)) === true;
}
