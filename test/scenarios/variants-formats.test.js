import sharp from 'sharp';
import { beforeAll, describe, expect, it } from 'vitest';
import { bmp, ico, rowsOf } from '../images/bitmaps.js';
import { heic, iccProfile, turnedLeft } from '../images/heic.js';
import { BLUE, expectColour, GREEN, pixelOf, plain, RED, shapeOf, WHITE } from '../images/pictures.js';
import { installationWithout } from '../support/installation.js';
import { startNode, TOKEN } from '../support/node.js';

let node;
beforeAll(async () => {
  node = await startNode();
});

async function variant(source, type, query) {
  const { fileGuid } = await node.put(source, { type });
  const answer = await node.get(fileGuid, {}, { query: `&${query}` });
  expect(answer.status, answer.json?.detail).toBe(200);
  return answer.body;
}

const BRICK = [200, 70, 60];
const inP3 = await plain(1, 1, BRICK).withIccProfile('p3').png().toBuffer();
const P3 = { profile: (await sharp(inP3).metadata()).icc, brick: (await pixelOf(inP3)).slice(0, 3) };

const quarterAt = (right, bottom) => [RED, GREEN, BLUE, WHITE][right + 2 * bottom];
const packed = ([r, g, b]) => (r << 16) | (g << 8) | b;
const BITMAP = { depth: 24, rows: rowsOf(400, 300, (x, y) => packed(quarterAt(x >= 200, y >= 150))) };
const ICON = ico({ ...BITMAP, stencil: rowsOf(400, 300, () => 0) });
// As many tiles as a photo of 48 megapixels has.
const TILES = rowsOf(16, 12, (x, y) => quarterAt(x >= 8, y >= 6));

describe('a picture from a phone or from Windows', () => {
  it.each([
    ['image/heic', 'jpeg', heic(TILES)],
    ['image/heif', 'jpeg', heic(TILES, { pixelsFirst: true, padding: 17 << 20 })],
    ['image/bmp', 'png', bmp(BITMAP)],
    ['image/x-ms-bmp', 'png', Buffer.concat([bmp(BITMAP)], 17 << 20)],
    ['image/x-icon', 'png', ICON],
    ['image/vnd.microsoft.icon', 'png', ICON],
  ])('is resized as %s, to a %s, and has a thumbnail', async (type, format, source) => {
    const { fileGuid } = await node.put(source, { type });
    const { body } = await node.get(fileGuid, {}, { query: '&w=200' });
    expect(await shapeOf(body)).toBe(`${format} 200x150`);
    expectColour(await pixelOf(body, 0.75, 0.25), GREEN);
    expectColour(await pixelOf(body, 0.25, 0.75), BLUE);

    const page = await fetch(node.url, { headers: { authorization: `Bearer ${TOKEN}` } });
    expect(await page.text()).toContain(`/console/thumbnails/${fileGuid}`);
  });

  it('stands upright, and is cropped as it is shown', async () => {
    const portrait = heic(TILES, { properties: [turnedLeft(3)] });
    const made = await variant(portrait, 'image/heic', 'w=60&h=20&focus=0.5,0');
    expect(await shapeOf(made)).toBe('jpeg 60x20');
    expectColour(await pixelOf(made, 0.2, 0.5), BLUE);
    expectColour(await pixelOf(made, 0.8, 0.5), RED);
  });

  it.each([
    ['a HEIC with a profile', heic([[P3.brick, P3.brick]], { properties: [iccProfile(P3.profile)] })],
    ['a HEIC whose tiles name their primaries', heic([[P3.brick, P3.brick]], { primaries: 12 })],
    ['a BMP', bmp({ depth: 24, rows: [[packed(P3.brick)]], headerSize: 124, profile: P3.profile })],
  ])('keeps its colour from Display P3: %s', async (_, source) => {
    expectColour(await pixelOf(await variant(source, 'image/heic', 'format=png')), BRICK, 4);
  });

  it('keeps its transparency', async () => {
    const made = await variant(heic([[BLUE]], { opacity: 100 }), 'image/heic', 'w=16&format=png');
    expectColour(await pixelOf(made), [...BLUE, 100]);
  });

  it('may be an icon that holds a PNG', async () => {
    const made = await variant(ico(await plain(256, 256, BLUE).png().toBuffer()), 'image/x-icon', 'w=200');
    expect(await shapeOf(made)).toBe('png 200x200');
  });

  const empty = (width, height) => {
    const file = bmp({ rows: [[0]], depth: 8, palette: [0], runs: [0, 1] });
    file.writeUInt32LE(width, 18);
    file.writeUInt32LE(height, 22);
    return file;
  };
  it.each([
    ['half a BMP', bmp(BITMAP).subarray(0, 5000), /not a picture that can be read/],
    ['half a HEIC', heic(TILES).subarray(0, 100_000), /not a picture that can be read/],
    ['a few bytes that claim many pixels', empty(30_000, 30_000), /30000×30000 pixels, above the limit/],
    ['a few bytes that claim one endless row', empty(90_000_000, 1), /--image-memory/],
  ])('is refused if it is %s', async (_, source, detail) => {
    const { json } = await node.get((await node.put(source)).fileGuid, {}, { query: '&w=200' });
    expect(json).toMatchObject({ status: 415, detail: expect.stringMatching(detail) });
  });

  it('names the HEIC decoder where that is not installed', async () => {
    const bare = await startNode({}, (await installationWithout('libheif-js')).options);
    const { json } = await bare.get((await bare.put(heic([[RED]]))).fileGuid, {}, { query: '&w=20' });
    expect(json).toMatchObject({ status: 415, detail: expect.stringContaining('npm install libheif-js') });
  });
});

describe('an SVG icon', () => {
  const SVG = 'image/svg+xml';
  const icon = (size = 'width="24" height="24"', note = '') =>
    `<svg xmlns="http://www.w3.org/2000/svg" ${size}><title>${note}</title>` +
    '<rect width="24" height="24" fill="blue"/><rect width="12.375" height="24" fill="red"/></svg>';

  it('is drawn at the size that is asked for, with sharp edges', async () => {
    const made = await variant(icon(), SVG, 'w=256&format=png');
    expect(await shapeOf(made)).toBe('png 256x256');
    expectColour(await pixelOf(made, 131 / 256), RED, 0);
    expectColour(await pixelOf(made, 132 / 256), BLUE, 0);
  });

  it.each([
    ['viewBox="0 0 24 13.5"', 'w=320', 'png 320x180'],
    [undefined, 'w=100&h=50&dpr=2&fit=cover', 'png 200x100'],
    [undefined, 'format=png', 'png 24x24'],
    [undefined, 'w=4096&format=webp', 'webp 2048x2048'],
  ])('of the size %s with %s is %s', async (size, query, shape) => {
    expect(await shapeOf(await variant(icon(size), SVG, query))).toBe(shape);
  });

  const declared = (encoding) => `<?xml version="1.0" encoding="${encoding}"?>\n${icon(undefined, 'Grüße')}`;
  it.each([
    ['UTF-16', Buffer.from(`\ufeff${declared('UTF-16')}`, 'utf16le')],
    ['big-endian UTF-16 without a mark', Buffer.from(declared('ISO-8859-1'), 'utf16le').swap16()],
    ['Latin-1', Buffer.from(declared('ISO-8859-1'), 'latin1')],
    ['Latin-1 that does not say so', Buffer.from(icon(undefined, 'Grüße'), 'latin1')],
    ['UTF-8 that says UTF-16', Buffer.from(declared('utf-16'))],
  ])('is drawn from %s', async (_, source) => {
    expectColour(await pixelOf(await variant(source, SVG, 'w=12'), 0.9), BLUE);
  });

  it('has its text read in the encoding that it names', async () => {
    // The circle is green only if the selector, which is in ASCII, matches the class.
    const text = `<?xml version="1.0" encoding="windows-1251"?>${icon().replace('</svg>', '')}
      <style>.\\436 { fill: lime }</style><circle class="\xe6" r="99"/></svg>`;
    expectColour(await pixelOf(await variant(Buffer.from(text, 'latin1'), SVG, 'w=12')), GREEN);
  });
});

describe('a PNG with a palette', () => {
  const drawing = (content) =>
    sharp(Buffer.from(`<svg xmlns="http://www.w3.org/2000/svg" width="300" height="200">${content}</svg>`));
  const PHOTO =
    '<filter id="f"><feTurbulence baseFrequency="0.03" numOctaves="4"/></filter><rect width="300" height="200" filter="url(#f)"/>';
  const CHART = rowsOf(
    12,
    1,
    (x) => `<circle cx="${x * 27}" cy="${(x * 70) % 200}" r="40" fill="${['red', 'blue', 'lime'][x % 3]}"/>`,
  ).join('');

  it.each([
    ['a dithered photo', drawing(PHOTO).png({ palette: true })],
    ['a chart', drawing(CHART).png({ colours: 16 })],
    ['a fax', drawing(PHOTO).flatten().greyscale().normalise().png({ colours: 2 })],
    ['shades of grey', drawing(PHOTO).flatten().toColourspace('b-w').png({ adaptiveFiltering: true })],
  ])('does not grow when it is made a little smaller: %s', async (_, picture) => {
    const source = await picture.toBuffer();
    const made = await variant(source, 'image/png', 'w=285');
    expect(await shapeOf(made)).toBe('png 285x190');
    expect(made.length).toBeLessThanOrEqual(source.length);
    const coarse = async (bytes) => [...(await sharp(bytes).flatten().resize(6, 4).raw().toBuffer())];
    // Picking pixels moves an edge by up to one.
    expectColour(await coarse(made), await coarse(source), 20);
  });

  it('keeps its colours beside transparent padding', async () => {
    const source = await drawing('<rect width="300" height="200" fill="red"/><circle r="150" fill="blue"/>')
      .png({ colours: 2 })
      .toBuffer();
    const made = await variant(source, 'image/png', 'w=280&h=280&fit=contain');
    expect((await pixelOf(made, 0.5, 0.05))[3]).toBe(0);
    expectColour(await pixelOf(made, 0.1, 0.3), [...BLUE, 255]);
    expectColour(await pixelOf(made, 0.9, 0.7), [...RED, 255]);
  });
});
