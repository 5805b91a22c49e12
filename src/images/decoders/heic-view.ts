// A HEIC is stored as the sensor saw it, with a list of crops, turns and mirrorings (ISO/IEC 23008-12 §6.5).
import type { Area, Size } from '../geometry.js';
import type { Box } from './boxes.js';
import type { Orientation } from './raster.js';

type Vector = readonly [x: number, y: number];

/** The picture as it is shown: the stored pixel at its top left, and the stored directions of its rows and columns. */
interface View extends Size {
  readonly origin: Vector;
  readonly across: Vector;
  readonly down: Vector;
}

/** What the list comes to: a part of the stored picture, and one orientation. */
export function viewOf(stored: Size, properties: readonly Box[]): { area: Area; orientation: Orientation } {
  const view = properties.reduce<View>(transformed, {
    ...stored,
    origin: [0, 0],
    across: [1, 0],
    down: [0, 1],
  });
  const [x0, y0] = view.origin;
  const [x1, y1] = pointIn(view, view.width - 1, view.height - 1);
  const [left, top] = [Math.min(x0, x1), Math.min(y0, y1)];
  return {
    area: { left, top, width: Math.abs(x1 - x0) + 1, height: Math.abs(y1 - y0) + 1 },
    orientation: {
      transposes: view.across[0] === 0,
      mirrorsX: view.across.includes(-1),
      mirrorsY: view.down.includes(-1),
    },
  };
}

function transformed(view: View, { type, body }: Box): View {
  switch (type) {
    case 'irot':
      return Array.from({ length: body.readUInt8() & 3 }).reduce<View>(turnedLeft, view);
    case 'imir':
      return body.readUInt8() & 1
        ? { ...view, origin: pointIn(view, view.width - 1, 0), across: reversed(view.across) }
        : { ...view, origin: pointIn(view, 0, view.height - 1), down: reversed(view.down) };
    case 'clap':
      return cropped(view, body);
    default:
      return view;
  }
}

function turnedLeft(view: View): View {
  const { width, height, across, down } = view;
  return {
    width: height,
    height: width,
    origin: pointIn(view, width - 1, 0),
    across: down,
    down: reversed(across),
  };
}

/** The box holds four fractions: a width, a height, and how far their centre is from the picture's. */
function cropped(view: View, box: Buffer): View {
  const fraction = (index: number): number => box.readInt32BE(8 * index) / box.readUInt32BE(8 * index + 4);
  const span = (whole: number, length: number, offset: number): [start: number, length: number] => {
    const start = Math.max(Math.floor(offset + (whole - length) / 2), 0);
    const kept = Math.min(Math.round(length), whole - start);
    if (!(kept >= 1)) throw new Error('The picture is cropped to nothing.');
    return [start, kept];
  };
  const [left, width] = span(view.width, fraction(0), fraction(2));
  const [top, height] = span(view.height, fraction(1), fraction(3));
  return { ...view, width, height, origin: pointIn(view, left, top) };
}

function pointIn({ origin, across, down }: View, x: number, y: number): Vector {
  return [origin[0] + x * across[0] + y * down[0], origin[1] + x * across[1] + y * down[1]];
}

function reversed([x, y]: Vector): Vector {
  return [-x, -y];
}
