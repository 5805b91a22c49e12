import fc from 'fast-check';
import { expect, it } from 'vitest';
import { CopiedValues } from '../../../src/database/postgres/binary-copy.js';

function copyOf(values) {
  const rows = values.flatMap((value) => {
    const start = Buffer.alloc(6);
    start.writeInt16BE(1);
    start.writeInt32BE(value?.length ?? -1, 2);
    return value ? [start, value] : [start];
  });
  const header = Buffer.concat([Buffer.from('PGCOPY\n\xff\r\n\0', 'latin1'), Buffer.alloc(8)]);
  return Buffer.concat([header, ...rows, Buffer.from([0xff, 0xff])]);
}

it('gives the values of a COPY and counts them, wherever it is cut', () => {
  const rows = fc.array(fc.option(fc.uint8Array({ maxLength: 40 })), { maxLength: 6 });
  const property = fc.property(rows, fc.array(fc.nat(30), { maxLength: 60 }), (values, cuts) => {
    const pieces = [];
    const copied = new CopiedValues((piece) => pieces.push(piece));
    let rest = copyOf(values);
    for (const cut of [...cuts, Infinity]) {
      copied.write(rest.subarray(0, cut));
      rest = rest.subarray(cut);
    }
    const present = values.filter((value) => value !== null);
    expect([copied.count, Buffer.concat(pieces)]).toEqual([present.length, Buffer.concat(present)]);
  });
  fc.assert(property, { seed: 7, numRuns: 500 });
});
