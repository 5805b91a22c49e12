import fc from 'fast-check';
import sharp from 'sharp';
import { describe, expect, it } from 'vitest';
import { drawBitmap } from '../../src/images/decoders/bitmap-pixels.js';
import { parseBmp, parseIconBitmap } from '../../src/images/decoders/bitmap.js';
import { readHeicHeader } from '../../src/images/decoders/heic-header.js';
import { drawHeic } from '../../src/images/decoders/heic-pixels.js';
import { iconFor, parseIco } from '../../src/images/decoders/ico.js';
import { Raster } from '../../src/images/decoders/raster.js';
import { prepare } from '../../src/images/resize.js';
import { sourceFormatOf } from '../../src/images/source-format.js';
import { variantOf } from '../../src/images/variant.js';
import { bmp, ico, rowsOf } from './bitmaps.js';
import { cropped, heic, mirrored, TILE, turnedLeft } from './heic.js';
import { BLUE, expectColour, GREEN, plain, RED, WHITE } from './pictures.js';

const pictureOf = (raster) => sharp(Buffer.from(raster.toTiff()));
const rgb = (value) => [(value >> 16) & 255, (value >> 8) & 255, value & 255];

async function samplesOf(file, bitmap = parseBmp(file, file.length)) {
  const raster = new Raster({ ...bitmap, profile: undefined }, 1);
  drawBitmap(bitmap, file, raster);
  return [...(await pictureOf(raster).raw().toBuffer())];
}

describe('a bitmap', () => {
  it('gives back its pixels at every depth, header and direction', async () => {
    const property = fc.asyncProperty(
      fc.constantFrom(1, 2, 4, 8, 24, 32),
      fc.constantFrom(12, 40, 52, 56, 64, 108, 124),
      fc.boolean(),
      fc.tuple(fc.integer({ min: 1, max: 19 }), fc.integer({ min: 1, max: 4 })),
      fc.infiniteStream(fc.nat(0xffffff), { noHistory: true }),
      async (depth, headerSize, isTopDown, size, values) => {
        const next = () => values.next().value;
        const palette = Array.from({ length: depth <= 8 ? 2 ** depth : 0 }, next);
        const rows = rowsOf(...size, () => next() % 2 ** depth);
        const file = bmp({ rows, depth, palette, headerSize, topDown: isTopDown && headerSize > 12 });
        expect(sourceFormatOf(file)).toBe('bmp');
        expect(await samplesOf(file)).toEqual(rows.flat().flatMap((value) => rgb(palette[value] ?? value)));
      },
    );
    await fc.assert(property, { seed: 5, numRuns: 150 });
  });

  const BGRA = [0xff0000, 0xff00, 0xff, 0xff000000];
  it.each([
    ['5-5-5', { depth: 16 }, [0x7fff, 0x03e0], [...WHITE, ...GREEN]],
    ['5-6-5', { depth: 16, masks: [0xf800, 0x7e0, 0x1f] }, [0xffff, 0xf800], [...WHITE, ...RED]],
    [
      '1-5-5-5',
      { depth: 16, headerSize: 124, masks: [0x7c00, 0x3e0, 0x1f, 0x8000] },
      [0x801f],
      [...BLUE, 255],
    ],
    ['8-8-8-8', { depth: 32, headerSize: 108, masks: BGRA }, [0x80ff0000], [...RED, 128]],
    ['red in the top byte', { depth: 32, masks: [0xff000000, 0xff0000, 0xff00] }, [0xff000000], RED],
    ['alpha left at zero', { depth: 32, headerSize: 124, masks: BGRA }, [0xff], [...BLUE, 255]],
    ['an index past the palette', { depth: 8, palette: [0xff] }, [0, 9], [...BLUE, 0, 0, 0]],
  ])('may have %s', async (_, kind, row, samples) => {
    expect(await samplesOf(bmp({ ...kind, rows: [row] }))).toEqual(samples);
  });

  it.each([
    [8, [2, 1, 0, 3, 2, 3, 1, 0, 0, 0, 0, 2, 3, 1, 9, 2, 0, 1], '00022 00000 11231'],
    [4, [3, 0x12, 0, 0, 0, 5, 0x12, 0x31, 0x20, 0, 0, 1], '00000 12312 12100'],
  ])('may hold runs, literals and jumps of %i bits', async (depth, runs, indexes) => {
    const file = bmp({ rows: rowsOf(5, 3, () => 0), depth, palette: [0, 1, 2, 3], runs });
    const blues = (await samplesOf(file)).filter((_, at) => at % 3 === 2);
    expect(blues.join('')).toBe(indexes.replaceAll(' ', ''));
  });

  it('is refused by name if it only wraps a PNG', () => {
    const file = bmp({ rows: [[0]], depth: 24 });
    file[30] = 5;
    expect(() => parseBmp(file, file.length)).toThrow(/compression 5/);
  });
});

describe('an icon', () => {
  const square = (side, depth) => {
    const rows = rowsOf(side, side, () => 0);
    return { rows, stencil: rows, depth, palette: depth <= 8 ? [0] : [] };
  };

  it.each([
    ['its stencil', { depth: 4, palette: [0xff0000], rows: [[0, 0]] }, [255, 0]],
    ['its alpha channel', { depth: 32, rows: [[0x40ff0000, 0xffff0000]] }, [64, 255]],
    ['its stencil, if its alpha channel is empty', { depth: 32, rows: [[0xff0000, 0xff0000]] }, [255, 0]],
  ])('is transparent by %s', async (_, kind, opacities) => {
    const [{ bytes }] = parseIco(ico({ ...kind, stencil: [[0, 1]] }));
    expect(await samplesOf(bytes, parseIconBitmap(bytes))).toEqual(opacities.flatMap((one) => [...RED, one]));
  });

  it.each([
    [16, '16, 32 bits'],
    [32, '48, 32 bits'],
    [49, '256, 32 bits'],
    [999, '256, 32 bits'],
  ])('is chosen for a width of %i: %s', async (width, chosen) => {
    const png = await plain(256, 256).png().toBuffer();
    const file = ico(
      square(32, 4),
      png,
      Buffer.from('damaged'),
      square(48, 8),
      square(48, 32),
      square(16, 32),
    );
    const icon = iconFor(parseIco(file), { width, height: 4096, fit: 'inside' });
    expect(`${icon.width}, ${icon.depth} bits`).toBe(chosen);
  });
});

describe('a raster', () => {
  it('averages blocks, whatever pieces its rows come in', async () => {
    const side = fc.integer({ min: 1, max: 40 });
    const property = fc.asyncProperty(
      side,
      side,
      fc.integer({ min: 1, max: 16 }),
      side,
      async (width, height, shrink, cut) => {
        const shadeAt = (x, y) => 255 - ((Math.floor(x / shrink) + 5 * Math.floor(y / shrink)) & 255);
        const raster = new Raster({ width, height, hasAlpha: false }, shrink);
        for (let y = height; y >= -1; y--) {
          const row = Uint8Array.from({ length: 3 * 50 }, (_, at) => shadeAt(Math.floor(at / 3) - 2, y));
          raster.put(cut - 2, y, row.subarray(3 * cut));
          raster.put(-2, y, row.subarray(0, 3 * cut));
        }
        const blocks = rowsOf(Math.ceil(width / shrink), Math.ceil(height / shrink), (x, y) =>
          shadeAt(x * shrink, y * shrink),
        );
        expect([...(await pictureOf(raster).extractChannel(2).raw().toBuffer())]).toEqual(blocks.flat());
      },
    );
    await fc.assert(property, { seed: 5, numRuns: 60 });
  });
});

describe('a HEIC', () => {
  const COLOURS = [
    [RED, GREEN, BLUE],
    [WHITE, [0, 0, 0], [255, 255, 0]],
  ];
  const transposed = (rows) => rows[0].map((_, x) => rows.map((row) => row[x]));
  /** Each as a box, and as what it does to rows of pixels. */
  const STEPS = {
    left: () => [turnedLeft(1), (rows) => transposed(rows).toReversed()],
    right: () => [turnedLeft(3), (rows) => transposed(rows.toReversed())],
    flip: () => [mirrored('top to bottom'), (rows) => rows.toReversed()],
    flop: () => [mirrored('left to right'), (rows) => rows.map((row) => row.toReversed())],
    crop: ({ length, 0: first }) => [
      cropped(first.length - 8, length - 4, 2, -2),
      (rows) => rows.slice(0, -4).map((row) => row.slice(6, -2)),
    ],
  };

  it('is cropped, turned and mirrored in any order, though its grid ends within a tile', async () => {
    const property = fc.asyncProperty(fc.shuffledSubarray(Object.keys(STEPS)), async (names) => {
      let rows = rowsOf(80, 50, (x, y) => COLOURS[Math.floor(y / TILE)][Math.floor(x / TILE)]);
      const properties = names.map((name) => {
        const [box, change] = STEPS[name](rows);
        rows = change(rows);
        return box;
      });
      const input = heic(COLOURS, { width: 80, height: 50, properties });
      const { area, orientation } = await readHeicHeader({ input });
      const raster = new Raster({ ...area, orientation, hasAlpha: false }, 1);
      drawHeic(area, input, raster);
      const { data, info } = await pictureOf(raster).raw().toBuffer({ resolveWithObject: true });
      expect([info.width, info.height]).toEqual([rows[0].length, rows.length]);
      expectColour([...data], rows.flat(2), 3);
    });
    await fc.assert(property, { seed: 5, numRuns: 40 });
  });

  it('costs little as a grid, however many pixels it has', async () => {
    const input = heic([[RED, GREEN]], { width: 8064, height: 6048 });
    const variant = variantOf({ width: 200, height: 200, fit: 'inside' }, 'jpeg');
    const job = await prepare({ format: 'heic', input }, variant, { maxPixels: 1e8, seconds: 30 });
    expect(job.pixels).toBe('8064×6048 pixels');
    expect(job.cost).toBeLessThan(8064 * 6048 * 2);
  });
});

describe('a damaged header', () => {
  const rows = rowsOf(4, 4, () => 1);
  it.each([
    ['bmp', bmp({ rows, depth: 4, palette: [1, 2], headerSize: 124 })],
    ['ico', ico({ rows, stencil: rows, depth: 32 })],
    ['heic', heic([[RED, GREEN]], { properties: [cropped(9, 9, 0, 0), turnedLeft(1)] })],
  ])('of a %s is refused, or gives a picture within the limit and a cost', async (format, file) => {
    const variant = variantOf({ width: 20, height: 20, fit: 'inside' }, 'png');
    const slips = fc.array(fc.tuple(fc.nat(Math.min(file.length, 700) - 1), fc.nat(255)), { maxLength: 6 });
    const property = fc.asyncProperty(slips, fc.option(fc.nat(file.length)), async (changes, end) => {
      const input = Buffer.from(file.subarray(0, end === null || changes.length > 1 ? undefined : end));
      for (const [at, value] of changes) input[at] = value;
      const outcome = await prepare({ format, input }, variant, { maxPixels: 1e6, seconds: 30 }).catch(
        (error) => error,
      );
      if (outcome instanceof Error) return void expect(outcome.code).toBe('unsupported-type');
      const [, width, height] = /^([1-9]\d*)×([1-9]\d*) pixels$/.exec(outcome.pixels);
      expect(width * height).toBeLessThanOrEqual(1e6);
      expect(outcome.cost).toBeGreaterThan(0);
    });
    await fc.assert(property, { seed: 5, numRuns: 400 });
  });
});
