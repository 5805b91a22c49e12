import { randomBytes } from 'node:crypto';
import type { ByteRange } from '../blob/model.js';
import { formatRange } from './ranges.js';

/** Some of the body's own text, followed by some of the file. Either may be empty. */
export interface Stretch {
  readonly framing: Buffer;
  readonly range: ByteRange;
}

/** The layout of a multipart/byteranges body (RFC 9110 §14.6). */
export class Byteranges {
  readonly contentType: string;
  readonly length: number;
  private readonly stretches: readonly Stretch[];

  constructor(ranges: readonly ByteRange[], partType: string, size: number) {
    // New for each answer, so that no file can hold it.
    const boundary = randomBytes(16).toString('hex');
    const headOf = (range: ByteRange): string =>
      `--${boundary}\r\nContent-Type: ${partType}\r\nContent-Range: ${formatRange(range, size)}\r\n\r\n`;
    this.stretches = [
      ...ranges.map((range, index) => ({
        framing: Buffer.from((index > 0 ? '\r\n' : '') + headOf(range)),
        range,
      })),
      { framing: Buffer.from(`\r\n--${boundary}--\r\n`), range: { start: size, end: size } },
    ];
    this.contentType = `multipart/byteranges; boundary=${boundary}`;
    this.length = this.stretches.reduce((sum, stretch) => sum + lengthOf(stretch), 0);
  }

  /** What is left of the body after so many of its bytes. */
  after(sent: number): Stretch[] {
    return this.stretches.flatMap((stretch) => {
      const { framing, range } = stretch;
      const skipped = Math.min(sent, lengthOf(stretch));
      sent -= skipped;
      if (skipped === lengthOf(stretch)) return [];
      const start = range.start + Math.max(skipped - framing.length, 0);
      return { framing: framing.subarray(skipped), range: { start, end: range.end } };
    });
  }
}

function lengthOf({ framing, range }: Stretch): number {
  return framing.length + range.end - range.start;
}
