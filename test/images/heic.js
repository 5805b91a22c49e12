// HEIC files made in code, laid out as a phone's are. A tile is one HEVC block of raw samples (ITU-T H.265 §7.3.8.7).
export const TILE = 32;

const fixed = (length, value) => value.toString(2).padStart(length, '0');
const golomb = (...values) =>
  values.map((value) => '0'.repeat(Math.floor(Math.log2(value + 1))) + (value + 1).toString(2)).join('');
const bytesOf = (...bits) =>
  `${bits.join('')}1`.match(/.{1,8}/g).map((byte) => parseInt(byte.padEnd(8, '0'), 2));

function unit(type, bytes) {
  const text = Buffer.from([type << 1, 1, ...bytes]).toString('latin1');
  // eslint-disable-next-line no-control-regex -- These bytes would read as a start code.
  return Buffer.from(text.replace(/\0\0(?=[\0-\x03])/g, '\0\0\x03'), 'latin1');
}

const MAIN_PROFILE = `${fixed(8, 1)}${fixed(32, 0x60000000)}1001${fixed(44, 0)}${fixed(8, 30)}`;
const PARAMETER_SETS = [
  unit(32, bytesOf('0000110000000001', fixed(16, 0xffff), MAIN_PROFILE, '1111', '000000', '100')),
  unit(
    33,
    bytesOf(
      ...['00000001', MAIN_PROFILE, golomb(0, 1, TILE, TILE), '0', golomb(0, 0, 0), '1111'],
      // Blocks have 32 pixels, and may be raw with 8 bits a sample.
      ...[golomb(2, 0, 0, 3, 0, 0), '0001', '01110111', golomb(2, 0), '1', golomb(0), '00000'],
    ),
  ),
  unit(34, bytesOf('11', '0000000', '111', '000', '11', '0000000', '000', '1', '00')),
];

/** The arithmetic coder's bytes for "this block is raw", and for "that was the last". */
const [RAW_BLOCK, END_OF_SLICE] = [
  [0x86, 0x80],
  [0xfe, 0x80],
];

function tileOf([r, g, b]) {
  const y = 0.299 * r + 0.587 * g + 0.114 * b;
  const plane = (value, size) => Array(size * size).fill(Math.min(Math.round(value), 255));
  const chroma = [128 + (b - y) / 1.772, 128 + (r - y) / 1.402].flatMap((value) => plane(value, TILE / 2));
  const header = bytesOf('10', golomb(0, 2, 0));
  const slice = unit(19, [...header, ...RAW_BLOCK, ...plane(y, TILE), ...chroma, ...END_OF_SLICE]);
  return join(big(4, slice.length), slice);
}

const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
function big(size, ...values) {
  const bytes = Buffer.alloc(size * values.length);
  values.forEach((value, index) => bytes.writeUIntBE(value >>> 0, index * size, size));
  return bytes;
}
const box = (type, ...parts) => join(big(4, 8 + join(...parts).length), type, ...parts);
const fullBox = (type, ...parts) => box(type, big(4, 0), ...parts);

export const turnedLeft = (quarters) => box('irot', [quarters]);
export const mirrored = (axis) => box('imir', [axis === 'left to right' ? 1 : 0]);
export const cropped = (width, height, x, y) => box('clap', big(4, width, 1, height, 1, x, 1, y, 1));
export const iccProfile = (bytes) => box('colr', 'prof', bytes);
export const primaries = (code) => box('colr', 'nclx', big(2, code, 13, 6), [0x80]);

const HEVC = box(
  'hvcC',
  [1, ...bytesOf(MAIN_PROFILE).slice(0, 12), 0xf0, 0, 0xfc, 0xfd, 0xf8, 0xf8, 0, 0, 0x0f, 3],
  ...PARAMETER_SETS.map((set) => join([set[0] >> 1], big(2, 1, set.length), set)),
);

/** `colours` has a row of `[r, g, b]` for each row of tiles. `opacity`, from 0 to 255, adds an alpha channel. */
export function heic(colours, options = {}) {
  const [rows, columns] = [colours.length, colours[0].length];
  const { width = columns * TILE, height = rows * TILE, properties = [], opacity, pixelsFirst } = options;
  const ofTile = [HEVC, fullBox('ispe', big(4, TILE, TILE)), primaries(options.primaries ?? 1)];
  const tiles = colours.flat().map((colour) => ({ type: 'hvc1', bytes: tileOf(colour), has: ofTile }));
  const grid = {
    type: 'grid',
    bytes: join([0, 0, rows - 1, columns - 1], big(2, width, height)),
    has: [fullBox('ispe', big(4, width, height)), ...properties],
  };
  const items = tiles.length > 1 ? [grid, ...tiles] : [{ ...tiles[0], has: [...ofTile, ...properties] }];
  const references =
    tiles.length > 1 ? [box('dimg', big(2, 1, tiles.length, ...tiles.map((_, at) => at + 2)))] : [];
  if (opacity !== undefined) {
    const has = [...ofTile, fullBox('auxC', 'urn:mpeg:hevc:2015:auxid:1\0')];
    items.push({ type: 'hvc1', bytes: tileOf([opacity, opacity, opacity]), has });
    references.push(box('auxl', big(2, items.length, 1, 1)));
  }

  const all = [...new Set(items.flatMap(({ has }) => has))];
  const each = (make) => join(...items.map((item, index) => join(big(2, index + 1), ...make(item))));
  const entryOf = ({ type }, index) =>
    box('infe', [2, 0, 0, index > 0 ? 1 : 0], big(2, index + 1, 0), type, [0]);
  const placeOf = (bytes, start) => [big(2, 0, 1), big(4, start, bytes.length)];
  const metaFor = (start) =>
    fullBox(
      'meta',
      fullBox('hdlr', big(4, 0), 'pict', Buffer.alloc(13)),
      fullBox('pitm', big(2, 1)),
      fullBox('iinf', big(2, items.length), ...items.map(entryOf)),
      fullBox('iref', ...references),
      fullBox(
        'iloc',
        [0x44, 0],
        big(2, items.length),
        each(({ bytes }) => placeOf(bytes, (start += bytes.length) - bytes.length)),
      ),
      box(
        'iprp',
        box('ipco', ...all),
        fullBox(
          'ipma',
          big(4, items.length),
          each(({ has }) => [[has.length, ...has.map((one) => 0x81 + all.indexOf(one))]]),
        ),
      ),
    );
  const ftyp = box('ftyp', 'heic', big(4, 0), 'mif1heic');
  const mdat = box('mdat', ...items.map(({ bytes }) => bytes), Buffer.alloc(options.padding ?? 0));
  if (pixelsFirst) return join(ftyp, mdat, metaFor(ftyp.length + 8));
  return join(ftyp, metaFor(ftyp.length + metaFor(0).length + 8), mdat);
}
