// The boxes of an ISO base media file (ISO/IEC 14496-12 §4.2), such as a HEIC.
import { sliceOf, type Source } from '../source.js';

const LONGEST_HEADER = 16;
const MAX_TOP_LEVEL_BOXES = 100;

export interface Box {
  readonly type: string;
  readonly body: Buffer;
}

function parseBoxHeader(bytes: Buffer): { type: string; start: number; end: number } {
  const size = bytes.readUInt32BE(0);
  const [start, end] = size === 1 ? [16, Number(bytes.readBigUInt64BE(8))] : [8, size || Infinity];
  if (end < start) throw new Error('A box is shorter than its header.');
  return { type: bytes.toString('latin1', 4, 8), start, end };
}

export function boxesIn(bytes: Buffer): Box[] {
  const boxes: Box[] = [];
  for (let rest = bytes; rest.length >= 8;) {
    const { type, start, end } = parseBoxHeader(rest);
    boxes.push({ type, body: rest.subarray(start, end) });
    rest = rest.subarray(end);
  }
  return boxes;
}

export function bodyOf(type: string, boxes: readonly Box[]): Buffer {
  const box = boxes.find((candidate) => candidate.type === type);
  if (!box) throw new Error(`There is no ${type} box.`);
  return box.body;
}

/** Reads no other box's body. Some phones write the one with the pixels first. */
export async function readTopLevelBox(source: Source, wanted: string, maxSize: number): Promise<Buffer> {
  for (let at = 0, count = 0; Number.isSafeInteger(at) && count < MAX_TOP_LEVEL_BOXES; count++) {
    const { type, start, end } = parseBoxHeader(await sliceOf(source, at, LONGEST_HEADER));
    if (type === wanted) return sliceOf(source, at + start, Math.min(end - start, maxSize));
    at += end;
  }
  throw new Error(`There is no ${wanted} box.`);
}
