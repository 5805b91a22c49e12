import { ServerResponse } from 'node:http';

/**
 * Sends lent pieces at the client's pace. `writeHead` is called once the first piece is in hand, so that a
 * source that fails at once can still be answered with a proper error.
 */
export async function sendPieces(
  response: ServerResponse,
  pieces: AsyncIterable<Buffer>,
  length: number,
  writeHead: () => void,
  onSent: (bytes: number) => void,
): Promise<void> {
  let resume = (): void => undefined;
  const wake = (): void => resume();
  response.once('close', wake);
  // A response that is queued behind another on its connection is never told that the connection is gone.
  response.req.once('close', () => isGone(response) && wake());
  // Middleware such as compression replaces `write`, keeps the piece, and never calls back.
  const isPlain = response.write === ServerResponse.prototype.write;
  if (!isPlain) response.on('drain', wake);

  let left = length;
  for await (const piece of pieces) {
    if (isGone(response)) return;
    if (!response.headersSent) writeHead();
    left -= piece.length;
    onSent(piece.length);
    await new Promise<void>((resolve) => {
      resume = resolve;
      if (isPlain) response.write(piece, wake);
      else if (response.write(Buffer.from(piece))) resolve();
      if (left === 0) response.end();
    });
  }
  if (left !== 0) throw new Error(`The body ended ${left} bytes early.`);
  if (!response.headersSent) {
    writeHead();
    response.end();
  }
}

function isGone(response: ServerResponse): boolean {
  return response.destroyed || response.req.socket.destroyed;
}
