import type { ByteRange } from '../blob/model.js';

/** PDF viewers ask for a few dozen at a time. */
export const MAX_RANGES = 100;

/**
 * RFC 9110 §14.1.2. Ranges that touch are joined, so no byte is sent twice, and the rest keep their order. Undefined
 * means that the header is ignored and the whole is sent: it is malformed, in another unit, or asks for too many.
 */
export function parseRange(header: string, size: number): ByteRange[] | 'unsatisfiable' | undefined {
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
  if (ranges.length <= 1) return ranges.length === 0 ? 'unsatisfiable' : ranges;
  const apart = joined(ranges);
  return apart.length <= MAX_RANGES ? apart : undefined;
}

function joined(ranges: readonly ByteRange[]): ByteRange[] {
  const byStart = ranges
    .map((range, place) => ({ ...range, place }))
    .sort((one, other) => one.start - other.start);
  const apart: typeof byStart = [];
  for (const range of byStart) {
    const last = apart.at(-1);
    if (!last || range.start > last.end) apart.push(range);
    else
      Object.assign(last, { end: Math.max(last.end, range.end), place: Math.min(last.place, range.place) });
  }
  return apart.sort((one, other) => one.place - other.place).map(({ start, end }) => ({ start, end }));
}

/** For a Content-Range. */
export function formatRange({ start, end }: ByteRange, size: number): string {
  return `bytes ${start}-${end - 1}/${size}`;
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
