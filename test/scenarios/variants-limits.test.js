import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readdir, readlink, rm } from 'node:fs/promises';
import { beforeAll, describe, expect, it } from 'vitest';
import {
  animation,
  BLUE,
  expectColour,
  noise,
  pixelOf,
  plain,
  quarters,
  RED,
  shapeOf,
} from '../images/pictures.js';
import { eventually } from '../support/eventually.js';
import { startNode, temporaryFolder } from '../support/node.js';

const READ = 'blobfarm_database_read_bytes_total';

let node;
beforeAll(async () => {
  node = await startNode({ maxImageMegapixels: 1, maxImageSide: 1000 });
});

const ask = (from, { fileGuid }, query) => from.get(fileGuid, {}, { query: `&${query}` });

describe('a wrong parameter', () => {
  it.each([
    ['w=0', 'w'],
    ['w=1001', 'w'],
    ['width=12em', 'width'],
    ['h=-1', 'h'],
    ['height=', 'height'],
    ['w=10&width=20', 'w'],
    ['q=101', 'q'],
    ['fit=stretch', 'fit'],
    ['format=bmp', 'format'],
  ])('such as %s is a 400 that names %s', async (query, name) => {
    const { status, json } = await ask(node, await node.put(await plain(8, 8).png().toBuffer()), query);
    expect([status, json.code, json.detail.split(' ')[0]]).toEqual([400, 'invalid-parameter', name]);
  });
});

describe('the limits on pictures', () => {
  it('take a source of exactly the megapixel limit, and say so when one is above it', async () => {
    const ofHeight = async (height) =>
      ask(node, await node.put(await plain(1000, height).png().toBuffer()), 'w=10');
    expect((await ofHeight(1000)).status).toBe(200);
    expect((await ofHeight(1001)).json).toMatchObject({
      status: 415,
      detail: expect.stringContaining('1000×1001 pixels, above the limit of 1 megapixels'),
    });
  });

  it('count the frames of an animation, unless only the first is used', async () => {
    const file = await node.put(await animation(600, 600, 'gif', { effort: 1 }));
    expect((await ask(node, file, 'w=10')).json.detail).toContain('3 frames of 600×600 pixels');
    expect((await ask(node, file, 'w=10&format=jpeg')).status).toBe(200);
  });

  it('count the padding that contain adds to every frame', async () => {
    const file = await node.put(await animation(1000, 2, 'gif'));
    const { json } = await ask(node, file, 'w=1000&h=1000&fit=contain');
    expect(json.detail).toContain('The variant would have 3 frames of 1000×1000 pixels');
  });

  it('hold for variants that were cached under a higher side limit', async () => {
    const before = await startNode();
    const file = await before.put(await plain(400, 200).png().toBuffer());
    expect(await shapeOf((await ask(before, file, 'format=webp')).body)).toBe('webp 400x200');
    const after = await before.restart({ maxImageSide: 100 });
    expect(await shapeOf((await ask(after, file, 'format=webp')).body)).toBe('webp 100x50');
    await after.stop();
  });

  it('allow only the sizes of --image-sizes, and the original', async () => {
    const strict = await startNode({ database: node.database, imageSizes: '32x20,64,x48' });
    const file = await node.put(await plain(100, 100).png().toBuffer());
    for (const query of ['w=32&h=20&fit=cover', 'width=64&format=webp', 'h=48', 'download=1']) {
      expect((await ask(strict, file, query)).status, query).toBe(200);
    }
    for (const query of ['w=32', 'w=64&h=48', 'format=webp']) {
      expect((await ask(strict, file, query)).json.detail, query).toContain('w=32&h=20, w=64, h=48');
    }
    await strict.stop();
  });
});

describe('a caller who walks through sizes', () => {
  const countOf = async (from, { fileGuid }) =>
    (await from.cached()).filter((name) => name.startsWith(fileGuid)).length;

  it('leaves the original and 32 variants in the cache folder', async () => {
    const file = await node.put(await plain(100, 100).png().toBuffer());
    for (let width = 1; width <= 40; width++) await ask(node, file, `w=${width}`);
    await eventually(() => countOf(node, file)).toBe(33);
  });

  it.each([
    ['memory', { memoryCacheSize: '1MB', cacheSize: 0 }],
    ['disk', { memoryCacheSize: 0, cacheSize: '1MB' }],
  ])('pushes no other file out of %s, even with large variants', async (tier, settings) => {
    const tight = await startNode(settings);
    const bystander = await tight.put(randomBytes(10_000));
    await tight.get(bystander.fileGuid);
    const file = await tight.put(await noise(150, 150).png().toBuffer());

    let bytes = 0;
    for (let width = 115; width < 145; width++) bytes += (await ask(tight, file, `w=${width}`)).body.length;
    expect(bytes).toBeGreaterThan(1 << 20);
    expect((await tight.get(bystander.fileGuid)).tier).toBe(tier);
    await tight.stop();
  });
});

describe('a large file that is not a picture', () => {
  it.each(['video/mp4', 'application/octet-stream'])('is refused unread as %s', async (contentType) => {
    const file = await node.put(Buffer.alloc(5 << 20), { contentType });
    const before = await node.metric(READ);
    expect((await ask(node, file, 'w=10')).status).toBe(415);
    expect(await node.metric(READ)).toBe(before);
    expect((await node.cached()).join()).not.toContain(file.fileGuid);
  });
});

describe('a large picture', () => {
  const startNodeWith = (temporary) =>
    startNode({}, { env: { TMPDIR: temporary, TMP: temporary, TEMP: temporary } });

  it('needs no temporary folder up to 16 MB, from the database or from the cache folder', async () => {
    const temporary = await temporaryFolder();
    const holding = await startNodeWith(temporary);
    await rm(temporary, { recursive: true });
    const source = await quarters(2360, 2360).png({ compressionLevel: 0 }).toBuffer();
    expect(source.length / (1 << 20)).toBeCloseTo(15.96, 1);
    const file = await holding.put(source);

    // The second variant brings the original into the folder, and the third finds it there.
    for (const width of [50, 60, 70]) {
      const { status, body } = await ask(holding, file, `w=${width}`);
      expect(status).toBe(200);
      expectColour(await pixelOf(body, 0.25, 0.25), RED);
      expectColour(await pixelOf(body, 0.25, 0.99), BLUE);
    }
    await holding.stop();
  });

  it('passes through a temporary file above that, which goes whether or not the picture can be read', async () => {
    const temporary = await temporaryFolder();
    const spooling = await startNodeWith(temporary);
    const source = await noise(2400, 2400).png({ compressionLevel: 0 }).toBuffer();
    const whole = await spooling.put(source);
    const cut = await spooling.put(source.subarray(0, -100_000));

    expect(await shapeOf((await ask(spooling, whole, 'w=50')).body)).toBe('png 50x50');
    expect((await ask(spooling, cut, 'w=50')).status).toBe(415);
    expect(await readdir(temporary)).toEqual([]);
    const descriptors = `/proc/${spooling.pid}/fd`;
    for (const name of existsSync(descriptors) ? await readdir(descriptors) : []) {
      expect(await readlink(`${descriptors}/${name}`).catch(() => '')).not.toContain(temporary);
    }

    await rm(temporary, { recursive: true });
    expect((await ask(spooling, whole, 'w=60')).json.detail).toContain('temporary folder');
    await spooling.stop();
  });
});

describe('the queue', () => {
  it('takes a gallery page of 100 cold thumbnails', async () => {
    const file = await node.put(await noise(200, 200).jpeg().toBuffer());
    const answers = await Promise.all(
      Array.from({ length: 100 }, (_, index) => ask(node, file, `w=${index + 1}`)),
    );
    expect(answers.map(({ status }) => status)).toEqual(Array(100).fill(200));
  });

  it('says 503 when it is full, while hits on disk go on', async () => {
    const flooded = await startNode({ memoryCacheSize: 0 });
    const bystander = await flooded.put(randomBytes(10_000));
    await flooded.get(bystander.fileGuid);
    const file = await flooded.put(await noise(1500, 1500).jpeg().toBuffer());

    // Each takes seconds to make, so the queue fills far faster than it empties.
    const slow = (index) => ask(flooded, file, `w=${900 + index}&format=avif&q=90`);
    const refusal = await Promise.any(
      Array.from({ length: 600 }, async (_, index) => {
        const answer = await slow(index);
        return answer.status === 200 ? Promise.reject(new Error('It was made.')) : answer;
      }),
    );
    expect([refusal.status, refusal.json.code, refusal.headers['retry-after']]).toEqual([503, 'busy', '1']);
    expect((await flooded.get(bystander.fileGuid)).tier).toBe('disk');
    expect(await flooded.metric('blobfarm_variants_made_total')).toBeLessThan(250);
    await flooded.kill();
  });
});
