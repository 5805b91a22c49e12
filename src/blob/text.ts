import { isUtf8 } from 'node:buffer';

/** The text of a file as people save them: UTF-8 or UTF-16, with or without its mark, or else Windows-1252. */
export function decodeText(bytes: Buffer): string {
  const utf16 = utf16Of(bytes);
  return utf16 ? new TextDecoder(utf16).decode(bytes) : decodeBytes(bytes).replace(/^\uFEFF/, '');
}

/** UTF-8, or else what an older program sends. Text in Windows-1252 is all but never valid UTF-8. */
export function decodeBytes(bytes: Buffer): string {
  // Unless it streams, Node 20 decodes this as Latin-1, and so loses the euro sign and the curly quotes.
  return isUtf8(bytes) ? bytes.toString() : new TextDecoder('windows-1252').decode(bytes, { stream: true });
}

/** Without a mark, a first character of ASCII gives it away. */
export function utf16Of([first, second]: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || (first === 0 && second) ? 'utf-16be' : undefined;
}

/** Whether the start of a text proves it to be UTF-8. ASCII proves nothing, since any encoding may follow it. */
export async function provesUtf8(pieces: AsyncIterable<Buffer> | Iterable<Buffer>): Promise<boolean> {
  const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
  let isProved = false;
  for await (const piece of pieces) {
    try {
      const text = decoder.decode(piece, { stream: true });
      isProved ||= /\P{ASCII}/u.test(text);
    } catch {
      return false;
    }
  }
  return isProved;
}
