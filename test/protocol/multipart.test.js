import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { parseMultipart } from '../../src/protocol/multipart.js';
import { formOf } from '../support/client.js';

async function parse(contentType, pieces) {
  const parts = [];
  for await (const { bytes, ...part } of parseMultipart(contentType, Readable.from(pieces))) {
    parts.push({ ...part, text: Buffer.concat(await Readable.from(bytes).toArray()).toString('latin1') });
  }
  return parts;
}

function cut(body, sizes) {
  const pieces = [];
  for (let start = 0; start < body.length; start += pieces.at(-1).length) {
    pieces.push(body.subarray(start, start + sizes[pieces.length % sizes.length]));
  }
  return pieces;
}

const nearlyBoundaries = fc
  .string({ unit: fc.constantFrom('\r', '\n', '\r\n', '-', '--', 'b', '\r\n--b', 'x', '\0') })
  .filter((text) => !`\r\n${text}`.includes('\r\n--bb'));
const contents = fc.array(nearlyBoundaries, { minLength: 1, maxLength: 3 });
const sizes = fc.array(fc.integer({ min: 1, max: 60 }), { minLength: 1 });
const formWith = (texts) =>
  formOf(
    texts.map((bytes, index) => ({ name: `${index}.txt`, bytes })),
    'bb',
  );

it('gives the same parts wherever the stream is cut', async () => {
  const property = fc.asyncProperty(contents, sizes, async (texts, pieceSizes) => {
    const { headers, body } = formWith(texts);
    const parts = await parse(headers['content-type'], cut(body, pieceSizes));
    expect(parts.map(({ fileName, text }) => [fileName, text])).toEqual(
      texts.map((text, index) => [`${index}.txt`, text]),
    );
  });
  await fc.assert(property, { seed: 5, numRuns: 300 });
});

it('refuses a body that ends anywhere before its last boundary does', async () => {
  const { headers, body } = formWith(['one', '', 'three']);
  for (let length = 0; length < body.length - '\r\n'.length; length++) {
    await expect(parse(headers['content-type'], [body.subarray(0, length)])).rejects.toMatchObject({
      code: 'invalid-body',
    });
  }
});

it('reads what the platform itself writes', async () => {
  const name = fc.string({ unit: 'grapheme', minLength: 1 }).filter((text) => !/[/\\%]/.test(text));
  const property = fc.asyncProperty(name, async (fileName) => {
    const form = new FormData();
    form.set('upload', new File(['bytes'], fileName, { type: 'text/csv' }));
    const encoded = new Response(form);
    const parts = await parse(encoded.headers.get('content-type'), [
      Buffer.from(await encoded.arrayBuffer()),
    ]);
    expect(parts).toEqual([{ field: 'upload', fileName, contentType: 'text/csv', text: 'bytes' }]);
  });
  await fc.assert(property, { seed: 6, numRuns: 200 });
});

it.each([
  ['a browser', 'filename="say %22hi%22.txt"', 'say "hi".txt'],
  ['Go', 'filename="say \\"hi\\".txt"', 'say "hi".txt'],
  ['Go, with a quote at the end', 'filename="12\\""', '12"'],
  ['Internet Explorer', 'filename="C:\\Users\\me\\photo.jpg"', 'photo.jpg'],
  ['.NET', 'filename="=?utf-8?B?w6kudHh0?="; filename*=utf-8\'\'%C3%A9.txt', 'é.txt'],
  ['.NET, without quotes', 'filename=plain.txt', 'plain.txt'],
  ['a Latin-1 program', 'filename="\xe9.txt"', 'é.txt'],
])('reads a file name as %s writes it', async (_, parameter, fileName) => {
  const body = `preamble\r\n--a b \r\ncontent-disposition: form-data; name=f; ${parameter}\r\n\r\nx\r\n--a b--epilogue`;
  const parts = await parse('multipart/form-data; boundary="a b"', [Buffer.from(body, 'latin1')]);
  expect(parts).toEqual([{ field: 'f', fileName, contentType: undefined, text: 'x' }]);
});

it('refuses endless headers', async () => {
  const body = Buffer.from(`--b\r\nContent-Disposition: ${'x'.repeat(20_000)}\r\n\r\n\r\n--b--`);
  await expect(parse('multipart/form-data; boundary=b', [body])).rejects.toThrow(/16384 bytes/);
});
