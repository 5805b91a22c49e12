import { Buffer } from 'node:buffer';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Eventual } from '../../blob/eventual.js';
import type { ByteRange } from '../../blob/model.js';
import { KB } from '../../blob/quantities.js';
import type { Body } from '../../cache/body.js';
import { windowEnd, type Snapshot } from '../../cache/disk/snapshot.js';
import type { PerTier, Tier } from '../../metrics/tiers.js';
import type { Reply } from '../transport/reply.js';

/** Node says that a socket has room again only by finishing a write. So after a full socket, this much is copied. */
const WAITING_WRITE = 4 * KB;

/** `writeHead` is called with the first bytes, so that a source that fails at once can still get an error answer. */
export function sendBody(
  { tier, bytes, snapshot }: Body,
  range: ByteRange,
  reply: Reply,
  writeHead: (tier: Tier) => void,
  bytesSent: PerTier,
): Eventual<undefined> {
  if (Buffer.isBuffer(bytes)) {
    writeHead(tier);
    reply.end(bytes);
    bytesSent[tier] += bytes.length;
    return undefined;
  }
  const count = (length: number): void => void (bytesSent[tier] += length);
  if (!snapshot || !reply.canSendFile) return sendPieces(bytes, range, reply, () => writeHead(tier), count);
  writeHead(tier);
  return sendSnapshot(snapshot, range, reply, count);
}

async function sendPieces(
  pieces: AsyncIterable<Buffer>,
  { start, end }: ByteRange,
  reply: Reply,
  writeHead: () => void,
  count: (length: number) => void,
): Promise<undefined> {
  let left = end - start;
  for await (const piece of pieces) {
    if (!reply.headersSent) writeHead();
    left -= piece.length;
    count(piece.length);
    if (!(await reply.write(piece, left === 0))) return;
  }
  if (left !== 0) throw new Error(`A body ended ${left} bytes early.`);
}

/** One window for each turn of the event loop, so that a fast client of a large file leaves time for the hits. */
async function sendSnapshot(
  snapshot: Snapshot,
  { start, end }: ByteRange,
  reply: Reply,
  count: (length: number) => void,
): Promise<undefined> {
  snapshot.hold();
  try {
    for (let position = start; position < end;) {
      if (!snapshot.isInMemory(position)) await snapshot.pageIn(position);
      const stop = Math.min(windowEnd(position), end);
      const sent = reply.sendFile(snapshot, position, stop - position);
      count(sent);
      position += sent;
      if (position === end) {
        reply.end();
      } else if (position === stop) {
        await nextTurn();
      } else {
        const piece = snapshot.readNow(position, Math.min(WAITING_WRITE, stop - position));
        count(piece.length);
        position += piece.length;
        if (!(await reply.write(piece, position === end))) return;
      }
    }
  } finally {
    snapshot.release();
  }
}
