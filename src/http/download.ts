import type { IncomingMessage, ServerResponse } from 'node:http';
import { BlobfarmError, fileNotFound } from '../blob/errors.js';
import type { FileRow } from '../blob/file-row.js';
import { KB } from '../blob/quantities.js';
import { recordOf } from '../blob/record.js';
import type { Tier } from '../cache/meters.js';
import type { cacheStatusFor } from '../protocol/cache-status.js';
import { decide } from '../protocol/decision.js';
import { formatHttpDate } from '../protocol/http-date.js';
import { checkPreconditions } from '../protocol/preconditions.js';
import { cacheControlOf, type HeaderList } from '../protocol/representation.js';
import type { Target } from '../protocol/target.js';
import { lastModifiedAt } from '../protocol/validators.js';
import { credentialOf } from './access.js';
import { selectRepresentation } from './representations.js';
import { sendPieces } from './send-pieces.js';
import type { Services } from './services.js';

/** A body up to this size goes into the socket's buffer at once, so no slow reader can hold it. */
const SENT_AT_ONCE = 64 * KB;

export interface DownloadParts extends Services {
  readonly cacheStatus: ReturnType<typeof cacheStatusFor>;
}

/** One download, through the tiers. */
export async function download(
  parts: DownloadParts,
  request: IncomingMessage,
  response: ServerResponse,
  target: Target,
): Promise<void> {
  const { files, meters } = parts;
  const startedAt = performance.now();

  // The database: which version is current?
  const { file, relaxedBy } = await parts.check.current(target.fileGuid);
  if (!file) await parts.dropCopies(target.fileGuid);
  const isGuarded = parts.authorize !== undefined || file?.private === true;
  if (!file || (isGuarded && !(await mayRead(parts, request, target, file))))
    throw fileNotFound(target.fileGuid);
  const selected = selectRepresentation(file, target, request.headers.accept);

  const writeHead = (status: number, tier: Tier, content: HeaderList): void => {
    const now = Math.floor(Date.now() / 1000);
    const lastModified = lastModifiedAt(selected, now);
    response.writeHead(status, [
      ...['Date', formatHttpDate(now)],
      ...(selected.etag ? ['ETag', selected.etag] : []),
      ...(lastModified === undefined ? [] : ['Last-Modified', formatHttpDate(lastModified)]),
      ...['Cache-Control', cacheControlOf(file, isGuarded, target.pinnedVersion)],
      ...['Cache-Status', parts.cacheStatus(tier, relaxedBy)],
      ...['X-Content-Type-Options', 'nosniff'],
      ...content,
    ]);
    meters.hits[tier]++;
    meters.latency.observe((performance.now() - startedAt) / 1000);
  };

  // The browser's cache. A variant has no size until it is made, and it is not made for a 304.
  const isWanted = selected.variant && checkPreconditions(request.headers, selected) === 'proceed';
  const variant = isWanted ? await parts.variants.get(file, selected.variant) : undefined;
  const { size } = variant ?? file;
  const decision = decide(request, selected, size);
  if (decision.status === 412)
    throw new BlobfarmError('precondition-failed', 'The file is at another version.');
  if (decision.status === 416) {
    response.setHeader('Content-Range', `bytes */${size}`);
    throw new BlobfarmError('range-not-satisfiable', `The range lies outside the file's ${size} bytes.`);
  }
  if (decision.status === 304) {
    writeHead(304, 'client', []);
    response.end();
    return;
  }

  const { status, range } = decision;
  const length = range.end - range.start;
  const content = [...selected.contentHeaders, 'Content-Length', String(length)];
  if (status === 206) content.push('Content-Range', `bytes ${range.start}-${range.end - 1}/${size}`);
  if (request.method === 'HEAD') {
    writeHead(status, variant ? variant.open(range).tier : await files.tierOf(file), content);
    response.end();
    return;
  }

  // The node's cache, and behind it the database's chunks.
  const { tier, bytes } = variant ? variant.open(range) : await files.open(file, range);
  if (length > SENT_AT_ONCE) response.setTimeout(parts.settings.idleTimeout, () => response.destroy());
  if (Buffer.isBuffer(bytes)) {
    writeHead(status, tier, content);
    response.end(bytes);
    meters.bytesSent[tier] += length;
  } else {
    const onSent = (count: number): void => void (meters.bytesSent[tier] += count);
    await sendPieces(response, bytes, length, () => writeHead(status, tier, content), onSent);
  }
}

async function mayRead(
  { keyring, authorize }: Services,
  request: IncomingMessage & { baseUrl?: string },
  { signed }: Target,
  file: FileRow,
): Promise<boolean> {
  if (signed && keyring.verify(['download', file.fileGuid], signed) === 'valid') return true;
  if (credentialOf(request, keyring)) return true;
  // Only a plain yes: a hook in JavaScript could return anything.
  const verdict: unknown = await authorize?.(request, recordOf(file, request.baseUrl ?? ''));
  return verdict === true;
}
