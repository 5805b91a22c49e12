export interface Start {
  /** Present if the stream ended within the limit. */
  readonly whole: Buffer | undefined;
  /** The stream from its first byte. */
  readonly all: AsyncIterable<Buffer>;
  /** Lets go of the stream, whether or not `all` was read. */
  readonly close: () => void;
}

/** Reads a stream until it ends or has given more than `limit` bytes. */
export async function readStart(bytes: AsyncIterable<Buffer>, limit: number): Promise<Start> {
  const rest = joined([], bytes);
  const pieces: Buffer[] = [];
  let size = 0;
  while (size <= limit) {
    const next = await rest.next();
    if (next.done) break;
    pieces.push(next.value);
    size += next.value.length;
  }
  return {
    whole: size <= limit ? Buffer.concat(pieces) : undefined,
    all: joined(pieces, rest),
    close: () => void rest.return(undefined).catch(() => undefined),
  };
}

async function* joined(first: Buffer[], rest: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  yield* first.splice(0);
  yield* rest;
}
