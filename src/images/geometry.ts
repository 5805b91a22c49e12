import type { VariantRequest } from './variant-request.js';

export interface Size {
  readonly width: number;
  readonly height: number;
}

export interface Area extends Size {
  readonly left: number;
  readonly top: number;
}

/**
 * The size of a variant. The source is scaled by at most `zoom`: where `cover` or `contain` would need more, the asked
 * box shrinks instead and keeps its shape, so a page that stretches the picture over the box shows what it meant to.
 */
export function sizeOfVariant(
  source: Size,
  asked: Pick<VariantRequest, 'width' | 'height' | 'fit'>,
  zoom = 1,
): Size {
  const shares = [source.width / asked.width, source.height / asked.height];
  switch (asked.fit) {
    case 'inside':
      return scaled(source, Math.min(1 / Math.max(...shares), zoom));
    case 'cover':
      return scaled(asked, Math.min(Math.min(...shares) * zoom, 1));
    case 'contain':
      return scaled(asked, Math.min(Math.max(...shares) * zoom, 1));
  }
}

export function areaOf({ width, height }: Size): number {
  return width * height;
}

export function scaled({ width, height }: Size, factor: number): Size {
  const scale = (side: number): number => Math.max(1, Math.round(side * factor));
  return { width: scale(width), height: scale(height) };
}

/** The size at which the whole picture just covers a box, and the part of that which has a point nearest its middle. */
export function cropAround(
  source: Size,
  box: Size,
  [x, y]: readonly [number, number],
): { whole: Size; left: number; top: number } {
  const scale = Math.max(box.width / source.width, box.height / source.height);
  const whole = {
    width: Math.max(Math.round(source.width * scale), box.width),
    height: Math.max(Math.round(source.height * scale), box.height),
  };
  const offset = (share: number, length: number, kept: number): number =>
    Math.min(Math.max(Math.round(share * length - kept / 2), 0), length - kept);
  return { whole, left: offset(x, whole.width, box.width), top: offset(y, whole.height, box.height) };
}
