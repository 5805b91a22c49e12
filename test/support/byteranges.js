/** The parts of a multipart/byteranges answer, as `{ type, range, bytes }`. It throws unless the framing is exact. */
export function partsOf({ headers, body }) {
  const [, boundary] = /^multipart\/byteranges; boundary=(\w+)$/.exec(headers['content-type']);
  const [preamble, ...parts] = `\r\n${body.toString('latin1')}`.split(`\r\n--${boundary}`);
  if (preamble !== '' || parts.pop() !== '--\r\n') throw new Error('The body is not framed by its boundary.');
  return parts.map((part) => {
    const [head, type, range] = /^\r\nContent-Type: (.*)\r\nContent-Range: (.*)\r\n\r\n/.exec(part);
    return { type, range, bytes: Buffer.from(part.slice(head.length), 'latin1') };
  });
}
