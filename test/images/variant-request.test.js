import { hash } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseImageSize, parseVariantOption, parseVariantRequest } from '../../src/images/variant-request.js';
import { formatFor, variantOf } from '../../src/images/variant.js';

const LIMITS = { maxImageSide: 4096, imageSizes: [] };
const parse = (query) => parseVariantRequest((name) => query[name], LIMITS);

describe('a request for a variant', () => {
  it('is within the limits, or is refused by the name of a parameter', () => {
    const names = fc.constantFrom('w', 'width', 'h', 'height', 'q', 'fit', 'format');
    const values = fc.oneof(fc.nat(5000).map(String), fc.constantFrom('cover', 'JPG', '1e3'), fc.string());
    const property = fc.property(fc.dictionary(names, values, { minKeys: 1, maxKeys: 2 }), (query) => {
      let request;
      try {
        request = parse(query);
      } catch ({ code, message }) {
        expect(code).toBe('invalid-parameter');
        expect(Object.keys(query)).toContain(message.split(' ')[0]);
        return;
      }
      const { width, height, quality = 1 } = request;
      expect(Math.min(width, height, quality)).toBeGreaterThanOrEqual(1);
      expect(Math.max(width / 4096, height / 4096, quality / 100)).toBeLessThanOrEqual(1);
    });
    fc.assert(property, { seed: 5, numRuns: 500 });
  });

  it('has one key for the spellings of one picture', () => {
    const keyOf = (query) => variantOf(parse(query), 'png').key;
    const spellings = [{ width: '0320' }, { w: '320', fit: 'Cover' }, { w: '320', q: '10' }];
    expect(spellings.map(keyOf)).toEqual(spellings.map(() => keyOf({ w: '320' })));
    expect(keyOf({ h: '320' })).not.toBe(keyOf({ w: '320' }));
  });
});

describe('a computed number', () => {
  it.each([
    ['w=320.5', 'w=321'],
    ['w=320.0&width=320px', 'w=320'],
    ['w=3.2e2&h=3.2E+2', 'w=320&h=320'],
    ['w=+320+px', 'w=320'],
    ['w=320,4&h=333,333', 'w=320&h=333'],
    ['w=.2&h=4096.4', 'w=1&h=4096'],
    ['q=79.6', 'q=80'],
    ['q=80%25', 'q=80'],
    ['q=0.8', 'q=80'],
    ['q=1', 'q=1'],
    ['w=9&dpr=2,625', 'w=9&dpr=2.63'],
    ['w=9&dpr=1.5x', 'w=9&dpr=1.5'],
    ...['0.3, 0.6', '30%25,60%25', '3e-1,.6', '0,3,0,6', '0,3;0,6', '0,3 0,6', '0,3, 0,6'].map((focus) => [
      `w=9&focus=${focus}`,
      'w=9&focus=0.3,0.6',
    ]),
    [{ w: 1000 / 3, h: undefined }, 'w=333'],
  ])('in %o is read, and signed, as %s', (given, query) => {
    expect(parseVariantOption(given, LIMITS).query).toBe(query);
  });

  it.each(['1,024', '0', '-5', '4096.5', '50%', '20em', 'NaN', 'Infinity', '1e999', '0x10', '1.2.3', ''])(
    'is refused as the width "%s"',
    (w) => expect(() => parse({ w })).toThrow(/^w must be a number from 1 to 4096/),
  );

  it('is rounded however it is printed, and its one spelling means the same', () => {
    const printers = fc.constantFrom(
      String,
      (number) => `${number}px`,
      (number) => number.toExponential(),
      (number) => number.toFixed(20).replace('.', ','),
    );
    const property = fc.property(
      fc.double({ min: 0.5, max: 4096, noNaN: true }),
      printers,
      (number, print) => {
        const request = parse({ w: print(number) });
        expect(request.width).toBe(Math.round(number));
        expect(parseVariantOption(request.query, LIMITS)).toEqual(request);
      },
    );
    fc.assert(property, { seed: 5, numRuns: 500 });
  });
});

describe('format=auto', () => {
  it.each([
    ['image/jpeg', '1920', 'avif'],
    ['image/heic', '1280', 'avif'],
    ['image/heic', '1920', 'webp'],
  ])('makes of %s at a width of %s a %s', (type, w, format) => {
    expect(formatFor(parse({ w, format: 'auto' }), type, 'image/avif,image/webp')).toBe(format);
  });
});

describe('the key of a variant', () => {
  // An ETag holds it, so it changes exactly where the bytes may differ from those of release 0.1.0.
  const firstKeyOf = ({ width, height }, format) =>
    hash('sha256', JSON.stringify([1, width, height, 'inside', format, null])).slice(0, 16);

  it.each([
    ['image/jpeg', { w: '200' }, 'jpeg', true],
    ['image/jpeg', { w: '200' }, 'png', true],
    ['image/png', { w: '200' }, 'webp', true],
    ['image/svg+xml', { format: 'png' }, 'png', true],
    ['image/svg+xml', { w: '4096' }, 'png', false],
    ['image/png', { w: '200' }, 'png', false],
    ['application/octet-stream', { w: '200' }, 'webp', false],
  ])('of %s with %o as %s is as it was: %s', (type, query, format, isKept) => {
    const request = parse(query);
    expect(variantOf(request, format, type).key === firstKeyOf(request, format)).toBe(isKept);
  });
});

describe('a size in --image-sizes', () => {
  it.each([
    [' 320 X 200 ', { width: 320, height: 200 }],
    ['640', { width: 640 }],
    ['×480', { height: 480 }],
    ['x', undefined],
    ['0x10', undefined],
    ['320px', { width: 320 }],
    ['320.5pxx200PX', { width: 321, height: 200 }],
    ['640x', { width: 640 }],
    ['1x2x3', undefined],
    ['10xwide', undefined],
  ])('reads "%s" as %o', (text, size) => {
    expect(parseImageSize(text)).toEqual(size);
  });
});
