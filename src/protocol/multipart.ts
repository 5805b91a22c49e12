// RFC 7578. A parser of our own, because the usual ones report a part without a Content-Type as text/plain and
// drop the type's parameters, and we must keep a declared type and find an absent one.
import { parse as parseParameters } from 'content-disposition';
import { BlobfarmError } from '../blob/errors.js';
import { KB } from '../blob/quantities.js';
import { decodeText } from '../blob/text.js';

export const MAX_PARTS = 1000;
const MAX_HEADER_SIZE = 16 * KB;
const END_OF_HEADERS = Buffer.from('\r\n\r\n');

export interface Part {
  readonly field: string | undefined;
  /** Without any folder. Undefined for a plain form field, and empty for a file input that was left empty. */
  readonly fileName: string | undefined;
  readonly contentType: string | undefined;
  /** Read it to its end or not at all, before asking for the next part. */
  readonly bytes: AsyncIterable<Buffer>;
}

export async function* parseMultipart(
  contentType: string,
  body: AsyncIterable<Buffer>,
): AsyncGenerator<Part> {
  const { boundary } = parseParameters(contentType).parameters;
  if (!boundary) throw broken('its Content-Type names no boundary');
  const delimiter = Buffer.from(`\r\n--${boundary}`, 'latin1');
  const scanner = new Scanner(body[Symbol.asyncIterator]());

  await skip(scanner.until(delimiter));
  for (let parts = 1; !(await scanner.continuesWith('--')); parts++) {
    if (parts > MAX_PARTS) {
      throw new BlobfarmError('too-many-parts', `A request may hold at most ${MAX_PARTS} parts.`);
    }
    const head = await readSmall(scanner.until(END_OF_HEADERS), MAX_HEADER_SIZE, "A part's headers");
    const bytes = scanner.until(delimiter);
    yield { ...(await parseHead(head)), bytes };
    await skip(bytes);
  }
  await scanner.skipRest();
}

/** Text that is meant to be short. */
export async function readSmall(bytes: AsyncIterable<Buffer>, limit: number, what: string): Promise<string> {
  let whole = Buffer.alloc(0);
  for await (const piece of bytes) {
    whole = Buffer.concat([whole, piece]);
    if (whole.length > limit)
      throw new BlobfarmError('invalid-body', `${what} may take at most ${limit} bytes.`);
  }
  return decodeText(whole);
}

async function parseHead(head: string): Promise<Omit<Part, 'bytes'>> {
  const [padding = '', ...lines] = head.split(/\r\n(?![ \t])/);
  if (padding.trim() !== '') throw broken('a boundary is followed by other text');
  const headers = new Map<string, string>();
  for (const line of lines) {
    const colon = line.indexOf(':');
    if (colon < 1) throw broken('a part has a header without a name');
    headers.set(
      line.slice(0, colon).toLowerCase(),
      line
        .slice(colon + 1)
        .replaceAll('\r\n', '')
        .trim(),
    );
  }
  const disposition = headers.get('content-disposition');
  if (disposition === undefined) throw broken('a part has no Content-Disposition');
  // Browsers write a quote as %22 and leave backslashes alone; Go and older curl escape both with a backslash.
  const { name, filename } = parseParameters(disposition, {
    multipart: !/\\"(?!;|$)/.test(disposition),
  }).parameters;
  return {
    field: name,
    fileName: filename && (await nameOf(filename)),
    contentType: headers.get('content-type'),
  };
}

/** .NET and Delphi write a name that is not ASCII as mail does (RFC 2047). */
async function nameOf(given: string): Promise<string | undefined> {
  // Few nodes ever meet one, and the others are spared the decoder's start-up time.
  const decoded = /^=\?.+\?=$/s.test(given) && (await import('postal-mime')).decodeWords(given);
  return (decoded || given).split(/[/\\]/).at(-1);
}

/** Finds markers in a stream, wherever its pieces happen to be cut. */
class Scanner {
  // The first boundary need not follow a line break, so it is given one.
  private pending: Buffer = Buffer.from('\r\n');

  constructor(private readonly source: AsyncIterator<Buffer>) {}

  /** Yields what comes before the marker, and steps over it. */
  async *until(marker: Buffer): AsyncGenerator<Buffer> {
    for (;;) {
      const found = this.pending.indexOf(marker);
      const certain = found >= 0 ? found : Math.max(this.pending.length - marker.length + 1, 0);
      const piece = this.pending.subarray(0, certain);
      this.pending = this.pending.subarray(found >= 0 ? found + marker.length : certain);
      if (piece.length > 0) yield piece;
      if (found >= 0) return;
      await this.readMore();
    }
  }

  async continuesWith(text: string): Promise<boolean> {
    while (this.pending.length < text.length) await this.readMore();
    return this.pending.toString('latin1', 0, text.length) === text;
  }

  /** The source may have a last word, such as a digest that does not match. */
  skipRest(): Promise<void> {
    return skip({ [Symbol.asyncIterator]: () => this.source });
  }

  private async readMore(): Promise<void> {
    const next = await this.source.next();
    if (next.done) throw broken('it ends before its last boundary');
    this.pending = Buffer.concat([this.pending, next.value]);
  }
}

async function skip(bytes: AsyncIterable<Buffer>): Promise<void> {
  const pieces = bytes[Symbol.asyncIterator]();
  while (!(await pieces.next()).done);
}

function broken(fault: string): BlobfarmError {
  return new BlobfarmError('invalid-body', `The multipart body is broken: ${fault}.`);
}
