import type { Eventual } from '../../blob/eventual.js';
import type { ByteRange } from '../../blob/model.js';
import type { Budget } from '../../budget/budget.js';
import type { Caller } from '../../budget/caller.js';
import type { Body } from '../../cache/body.js';
import type { Stretch } from '../../protocol/byteranges.js';

export type Read = (range: ByteRange) => Eventual<Body>;

/** The body of a multipart/byteranges answer, or the rest of one. Its tier is that of its first range. */
export async function bodyOfStretches(
  stretches: readonly Stretch[],
  read: Read,
  memory: Budget,
  caller: Caller,
): Promise<Body> {
  const open = async ({ range }: Stretch): Promise<Body | undefined> =>
    range.start < range.end ? read(range) : undefined;
  const first = stretches[0] && (await open(stretches[0]));

  /** A cache may evict bytes that it gave whole, but they stay in memory for as long as the client takes. */
  async function* counted({ bytes }: Body): AsyncGenerator<Buffer> {
    if (!Buffer.isBuffer(bytes)) {
      yield* bytes;
      return;
    }
    const { release } = await memory.reserve(bytes.buffer.byteLength, caller);
    try {
      yield bytes;
    } finally {
      release();
    }
  }

  async function* pieces(): AsyncGenerator<Buffer> {
    for (const [index, stretch] of stretches.entries()) {
      const body = index === 0 ? first : await open(stretch);
      // The framing waits for the bytes, so that a source that fails at once can still get an error answer.
      const waiting = stretch.framing.length > 0 ? [stretch.framing] : [];
      for await (const piece of body ? counted(body) : []) yield* [...waiting.splice(0), piece];
      yield* waiting;
    }
  }

  return { tier: first?.tier ?? 'memory', isDirect: first?.isDirect === true, bytes: pieces() };
}
