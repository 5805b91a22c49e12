import { createReadStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import { decodeBytes, utf16Of } from '../../blob/text.js';

export async function startOfFile(path: string, length: number): Promise<Buffer> {
  const file = await open(path);
  const { buffer, bytesRead } = await file
    .read(Buffer.alloc(length), 0, length, 0)
    .finally(() => file.close());
  return buffer.subarray(0, bytesRead);
}

/** As `decodeText`, for a file that may be too large for one string. */
export async function* linesOfFile(path: string): AsyncGenerator<string> {
  const utf16 = utf16Of(await startOfFile(path, 2));
  const input = utf16
    ? Readable.from(decoded(createReadStream(path), utf16))
    : createReadStream(path, 'latin1');
  try {
    for await (const line of createInterface({ input, crlfDelay: Infinity }))
      yield utf16 ? line : decodeBytes(Buffer.from(line, 'latin1'));
  } finally {
    input.destroy();
  }
}

async function* decoded(bytes: AsyncIterable<Buffer>, encoding: string): AsyncGenerator<string> {
  const decoder = new TextDecoder(encoding);
  for await (const piece of bytes) yield decoder.decode(piece, { stream: true });
}
