import { readFile, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { once } from 'node:events';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import sharp from 'sharp';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { animation, expectColour, noise, pixelOf, plain, quarters, shapeOf } from '../images/pictures.js';
import { BLUE, GREEN, RED, WHITE } from '../images/pictures.js';
import { startNode, temporaryFolder } from '../support/node.js';

let node, temporary;
beforeAll(async () => {
  temporary = await temporaryFolder();
  node = await startNode({}, { env: { TMPDIR: temporary } });
});

async function ask(source, query) {
  const { fileGuid } = await node.put(await source);
  return node.get(fileGuid, {}, { query: `&${query}` });
}

async function variant(source, query) {
  const answer = await ask(source, query);
  expect(answer.status, answer.json?.detail).toBe(200);
  return answer.body;
}

describe('the size of a variant', () => {
  it.each([
    ['w=200', 'png 200x150'],
    ['height=150', 'png 200x150'],
    ['w=200&h=200', 'png 200x150'],
    ['w=200&h=200&fit=cover', 'png 200x200'],
    ['w=200&h=200&fit=contain', 'png 200x200'],
    ['w=200&fit=cover', 'png 200x150'],
    ['w=4000', 'png 400x300'],
    ['w=1000&h=1000&fit=cover', 'png 300x300'],
    ['w=350&h=700&fit=cover', 'png 150x300'],
    ['w=1000&h=1000&fit=contain', 'png 400x400'],
    ['format=jpg', 'jpeg 400x300'],
    ['w=100&format=webp&q=50', 'webp 100x75'],
    ['w=100&format=avif', 'avif 100x75'],
  ])('of a 400x300 picture with %s is %s', async (query, shape) => {
    expect(await shapeOf(await variant(quarters(400, 300).png().toBuffer(), query))).toBe(shape);
  });

  it.each([
    [8192, 20, 'format=webp', 'webp 4096x10'],
    [8192, 20, 'h=20', 'png 4096x10'],
    [20, 8192, 'w=20', 'png 10x4096'],
    [8192, 1, 'w=10', 'png 10x1'],
  ])('of a %ix%i strip with %s is %s', async (width, height, query, shape) => {
    expect(await shapeOf(await variant(plain(width, height).png().toBuffer(), query))).toBe(shape);
  });

  it('is padded by contain: clear where the format allows, white in JPEG', async () => {
    const source = await plain(200, 100, [90, 90, 90]).toColourspace('b-w').jpeg().toBuffer();
    const clear = await variant(source, 'w=100&h=100&fit=contain&format=png');
    expect((await pixelOf(clear, 0.5, 0.1))[3]).toBe(0);
    expectColour(await pixelOf(clear), [90, 90, 90, 255]);
    expectColour(await pixelOf(await variant(source, 'w=100&h=100&fit=contain'), 0.5, 0.1), WHITE);
  });
});

describe('real pictures', () => {
  // The corner that each orientation puts at the top left, and the one to its right.
  it.each([
    [1, '120x60', RED, GREEN],
    [2, '120x60', GREEN, RED],
    [3, '120x60', WHITE, BLUE],
    [4, '120x60', BLUE, WHITE],
    [5, '120x240', RED, BLUE],
    [6, '120x240', BLUE, RED],
    [7, '120x240', WHITE, GREEN],
    [8, '120x240', GREEN, WHITE],
  ])('stand upright with EXIF orientation %i', async (orientation, size, left, right) => {
    const made = await variant(quarters(800, 400).withMetadata({ orientation }).jpeg().toBuffer(), 'w=120');
    expect(await shapeOf(made)).toBe(`jpeg ${size}`);
    expectColour(await pixelOf(made, 0.25, 0.25), left);
    expectColour(await pixelOf(made, 0.75, 0.25), right);
  });

  it.each(['jpeg', 'png', 'webp', 'avif'])(
    'lose their location as %s; the original keeps it',
    async (format) => {
      const source = await plain(64, 64)
        .withExif({
          IFD3: { GPSLatitudeRef: 'N', GPSLatitude: '51/1 30/1 0/1', GPSMapDatum: 'home-address' },
        })
        .withXmp('<x:xmpmeta xmlns:x="adobe:ns:meta/">home-address</x:xmpmeta>')
        .jpeg()
        .toBuffer();
      expect((await sharp(source).metadata()).exif.includes('home-address')).toBe(true);
      const { fileGuid } = await node.put(source);

      const { body } = await node.get(fileGuid, {}, { query: `&format=${format}` });
      const { exif, xmp } = await sharp(body).metadata();
      expect([exif, xmp, body.includes('home-address')]).toEqual([undefined, undefined, false]);
      expect((await node.get(fileGuid)).body).toEqual(source);
    },
  );

  const BRICK = [200, 70, 60];
  // Ink cannot give every colour back exactly.
  const INK_TOLERANCE = 18;
  it.each([
    ['a CMYK JPEG', (picture) => picture.toColourspace('cmyk').withIccProfile('cmyk').jpeg(), INK_TOLERANCE],
    ['a CMYK JPEG without a profile', (picture) => picture.toColourspace('cmyk').jpeg(), INK_TOLERANCE],
    ['a wide-gamut JPEG', (picture) => picture.withIccProfile('p3').jpeg({ quality: 100 })],
    ['a 16-bit PNG', (picture) => picture.toColourspace('rgb16').png()],
    ['a progressive JPEG', (picture) => picture.jpeg({ progressive: true })],
    ['a TIFF', (picture) => picture.tiff()],
    ['an AVIF', (picture) => picture.avif({ effort: 0 })],
  ])('keep their colour in 8-bit sRGB: %s', async (_, encode, tolerance = 7) => {
    const made = await variant(encode(plain(64, 64, BRICK)).toBuffer(), 'w=32&format=png');
    expect(await sharp(made).metadata()).toMatchObject({ space: 'srgb', depth: 'uchar', hasProfile: false });
    expectColour(await pixelOf(made), BRICK, tolerance);
  });

  it.each(['srgb', 'rgb16', 'grey16'])('are laid on white for JPEG, from transparent %s', async (space) => {
    const source = plain(64, 64, [0, 0, 0, 0.25]).toColourspace(space).png().toBuffer();
    expectColour(await pixelOf(await variant(source, 'w=32&format=jpeg')), [191, 191, 191]);
  });

  it.each([
    ['gif', 'w=40', 'gif 40x20'],
    ['gif', 'w=30&h=30&fit=cover&format=webp', 'webp 30x30'],
    ['webp', 'w=30&h=30&fit=contain', 'webp 30x30'],
  ])('keep moving: %s with %s', async (format, query, shape) => {
    const timing = { delay: [100, 200, 300], loop: 4 };
    const made = await variant(animation(80, 40, format, timing), query);
    expect(await shapeOf(made)).toBe(shape);
    expect(await sharp(made).metadata()).toMatchObject({ pages: 3, ...timing });
    expectColour(await pixelOf(made, 0.5, 0.5, 2), BLUE);
  });

  it.each([
    ['gif', 'jpeg'],
    ['tiff', 'webp'],
  ])('give their first frame or page: %s as %s', async (from, to) => {
    const made = await variant(animation(80, 40, from), `w=40&format=${to}`);
    expect(await shapeOf(made)).toBe(`${to} 40x20`);
    expect((await sharp(made).metadata()).pages).toBeUndefined();
    expectColour(await pixelOf(made), RED);
  });

  const withStrayBytes = (bytes) => {
    const at = bytes.indexOf(Buffer.from([0xff, 0xda]));
    return Buffer.concat([bytes.subarray(0, at), Buffer.from('stray'), bytes.subarray(at)]);
  };
  it.each([
    ['without its end', (bytes) => bytes.subarray(0, -200)],
    ['with stray bytes between its segments', withStrayBytes],
    ['with a film after it', (bytes) => Buffer.concat([bytes, Buffer.from('\0\0\0\x18ftypmp42')])],
  ])('may be a JPEG %s', async (_, damage) => {
    const made = await variant(damage(await quarters(800, 800).jpeg().toBuffer()), 'w=100');
    expectColour(await pixelOf(made, 0.75, 0.25), GREEN);
  });
});

describe('an SVG', () => {
  const svg = (content, prologue = '') =>
    Buffer.from(
      `${prologue}<svg xmlns="http://www.w3.org/2000/svg" xmlns:xi="http://www.w3.org/2001/XInclude" ` +
        `width="100" height="100"><rect width="100" height="100" fill="blue"/>${content}</svg>`,
    );
  const image = (href) => `<image href="${href}" width="100" height="100"/>`;

  it('is drawn, with the pictures that it holds', async () => {
    const red = await plain(8, 8).png().toBuffer();
    const prologue = '\ufeff<?xml version="1.0"?>\n<!-- Généré par un logiciel -->\n';
    const made = await variant(
      svg(image(`data:image/png;base64,${red.toString('base64')}`), prologue),
      'w=50',
    );
    expect(await shapeOf(made)).toBe('png 50x50');
    expectColour(await pixelOf(made), RED);
  });

  it('reads no file and no URL', async () => {
    const red = await plain(8, 8).png().toBuffer();
    let requests = 0;
    const server = createServer((_, response) => response.end(red, () => requests++)).listen(0, '127.0.0.1');
    onTestFinished(() => server.close());
    await once(server, 'listening');
    for (const folder of [node.folder, temporary]) await writeFile(join(folder, 'red.png'), red);
    const path = join(temporary, 'red.png');
    const drawing = join(temporary, 'red.svg');
    await writeFile(drawing, svg('<rect width="100" height="100" fill="red"/>'));

    const places = [
      'red.png',
      path,
      pathToFileURL(path),
      `http://127.0.0.1:${server.address().port}/red.png`,
    ];
    const include = `<xi:include href="${pathToFileURL(drawing)}"><xi:fallback/></xi:include>`;
    for (const content of [...places.map(image), include]) {
      expectColour(await pixelOf(await variant(svg(content), 'w=50')), BLUE);
    }
    expect(requests).toBe(0);
  });

  it.each([5, 17])('is refused at %i MB', async (megabytes) => {
    const answer = await ask(svg(image('red.png') + ' '.repeat(megabytes << 20)), 'w=50');
    expect([answer.status, answer.json.detail]).toEqual([415, 'An SVG above 4 MB is not resized.']);
  });
});

describe('a file that is not a readable picture', () => {
  async function inTheFormatOfLibvips() {
    const path = join(await temporaryFolder(), 'picture.v');
    await plain(8, 8).toFile(path);
    return readFile(path);
  }

  it.each([
    ['text', () => Buffer.from('hello')],
    ['nothing', () => Buffer.alloc(0)],
    ['the first bytes of a JPEG', () => Buffer.from([0xff, 0xd8, 0xff, 0xe0, 1, 2, 3])],
    ['half a PNG', async () => (await noise(100, 100).png().toBuffer()).subarray(0, 15_000)],
    ['a format that libvips reads and we do not offer', inTheFormatOfLibvips],
  ])('is a 415: %s', async (_, make) => {
    const { fileGuid } = await node.put(await make(), { type: 'image/png' });
    const answer = await node.get(fileGuid, {}, { query: '&w=50' });
    expect([answer.status, answer.json.code]).toEqual([415, 'unsupported-type']);
    expect((await node.get(fileGuid)).status).toBe(200);
  });
});
