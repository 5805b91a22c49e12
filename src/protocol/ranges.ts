import type { ByteRange } from '../blob/model.js';

/**
 * RFC 9110 §14.1.2. Undefined means that the header is ignored and the whole is sent: it is malformed, in
 * another unit, or asks for parts that do not join into one.
 */
export function parseRange(header: string, size: number): ByteRange | 'unsatisfiable' | undefined {
  const list = /^bytes=(.*)$/i.exec(header)?.[1];
  const specs = list?.split(',').filter((spec) => spec.trim() !== '');
  // No 206 can describe an empty file.
  if (!specs?.length || size === 0) return undefined;

  const ranges: ByteRange[] = [];
  for (const spec of specs) {
    const range = parseSpec(spec.trim(), size);
    if (!range) return undefined;
    if (range.start < range.end) ranges.push(range);
  }
  const [first, ...others] = ranges.sort((one, other) => one.start - other.start);
  if (!first) return 'unsatisfiable';

  let { end } = first;
  for (const other of others) {
    if (other.start > end) return undefined;
    end = Math.max(end, other.end);
  }
  return { start: first.start, end };
}

/** Empty or backwards when it is valid but lies outside the file. */
function parseSpec(spec: string, size: number): ByteRange | undefined {
  const [, first, last] = /^(\d*)-(\d*)$/.exec(spec) ?? [];
  if (!first) return last ? { start: Math.max(size - Number(last), 0), end: size } : undefined;
  if (!last) return { start: Number(first), end: size };
  return Number(first) > Number(last)
    ? undefined
    : { start: Number(first), end: Math.min(Number(last) + 1, size) };
}
