import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseImageSize, parseVariantRequest } from '../../src/images/variant-request.js';
import { variantOf } from '../../src/images/variant.js';

const parse = (query) => parseVariantRequest((name) => query[name], { maxImageSide: 4096, imageSizes: [] });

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

describe('a size in --image-sizes', () => {
  it.each([
    [' 320 X 200 ', { width: 320, height: 200 }],
    ['640', { width: 640 }],
    ['×480', { height: 480 }],
    ['x', undefined],
    ['0x10', undefined],
    ['320px', undefined],
  ])('reads "%s" as %o', (text, size) => {
    expect(parseImageSize(text)).toEqual(size);
  });
});
