// BMP and ICO files made in code.

function little(size, ...values) {
  const bytes = Buffer.alloc(size * values.length);
  for (const [index, value] of values.entries())
    bytes.writeUIntLE(value < 0 ? value + 2 ** (8 * size) : value, index * size, size);
  return bytes;
}

function packed(row, depth) {
  const bytes = Buffer.alloc(Math.ceil((row.length * depth) / 32) * 4);
  for (const [x, value] of row.entries()) {
    if (depth >= 8) bytes.writeUIntLE(value, (x * depth) / 8, depth / 8);
    else bytes[(x * depth) >> 3] |= value << (8 - depth - ((x * depth) % 8));
  }
  return bytes;
}

/** `rows` run from the top and hold indexes or packed colours. `runs` replaces them by run-length codes. */
function bitmapParts({ rows, depth, palette = [], masks, runs, topDown, headerSize = 40, stencil, profile }) {
  const [width, height] = [rows[0].length, rows.length * (stencil ? 2 : 1)];
  const compression = runs ? { 8: 1, 4: 2 }[depth] : masks ? 3 : 0;
  const fields =
    headerSize === 12
      ? [little(4, 12), little(2, width, height, 1, depth)]
      : [
          little(4, headerSize, width, topDown ? -height : height),
          little(2, 1, depth),
          little(4, compression, 0, 0, 0, palette.length, 0, ...(masks ?? [])),
        ];
  const length = Math.max(headerSize, Buffer.concat(fields).length);
  const head = Buffer.concat([Buffer.concat(fields, length), little(headerSize === 12 ? 3 : 4, ...palette)]);
  const stored = (all, bits) => (topDown ? all : all.toReversed()).map((row) => packed(row, bits));
  const pixels = runs
    ? Buffer.from(runs)
    : Buffer.concat([...stored(rows, depth), ...stored(stencil ?? [], 1)]);
  if (profile) {
    head.write('DEBM', 56);
    little(4, head.length + pixels.length, profile.length).copy(head, 112);
  }
  return [head, pixels, profile ?? Buffer.alloc(0)];
}

export function bmp(bitmap) {
  const parts = bitmapParts(bitmap);
  const size = 14 + Buffer.concat(parts).length;
  return Buffer.concat([Buffer.from('BM'), little(4, size, 0, 14 + parts[0].length), ...parts]);
}

/** Each icon is a PNG, or a bitmap with a `stencil`. The list gives no sizes, as some programs' does not. */
export function ico(...icons) {
  const bodies = icons.map((icon) => (Buffer.isBuffer(icon) ? icon : Buffer.concat(bitmapParts(icon))));
  let start = 6 + 16 * icons.length;
  const list = bodies.map(({ length }) => little(4, 0, 0, length, (start += length) - length));
  return Buffer.concat([little(2, 0, 1, icons.length), ...list, ...bodies]);
}

export function rowsOf(width, height, valueAt) {
  return Array.from({ length: height }, (_, y) => Array.from({ length: width }, (_, x) => valueAt(x, y)));
}
