import { Readable } from 'node:stream';
import { owned, type Body } from '../cache/body.js';

/**
 * The stream that `get` gives. The first piece is read now, so that a version that has just been swept fails
 * while `get` can still start again with the next one. Then the source is let go, and opened anew by the stream's
 * first read: a stream that nobody reads must hold no file and no connection.
 */
export async function streamOf(
  size: number,
  { bytes }: Body,
  reopen: () => Promise<Body>,
): Promise<Readable> {
  const whole = Buffer.isBuffer(bytes) ? bytes : await wholeIfFirst(bytes, size);
  async function* pieces(): AsyncGenerator<Buffer> {
    yield* owned(whole ?? (await reopen()).bytes);
  }
  return Readable.from(pieces(), { objectMode: false });
}

async function wholeIfFirst(pieces: AsyncIterable<Buffer>, size: number): Promise<Buffer | undefined> {
  for await (const piece of pieces) return piece.length === size ? Buffer.from(piece) : undefined;
  return undefined;
}
