// A relay between a node and its database server, which holds a fill still in the middle of a file.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { afterAll } from 'vitest';

const MARK = 'hold the fill here ';
const servers = [];
afterAll(() => servers.forEach((server) => server.close()));

/** Random bytes, at whose middle a gate closes. */
export function bytesWithMark(size) {
  return randomBytes(size).fill(MARK, size / 2, size / 2 + 1000);
}

/** `address` leads to the same database through the gate. `reached` resolves when it holds something back. */
export async function startGate(database) {
  const { port } = new URL(database);
  let reach, open;
  const reached = new Promise((resolve) => (reach = resolve));
  const opened = new Promise((resolve) => (open = resolve));

  const server = createServer({ noDelay: true }, async (near) => {
    const far = connect({ port, host: '127.0.0.1', noDelay: true });
    near.on('error', () => {}).on('close', () => far.destroy());
    try {
      for await (const piece of near.pipe(far)) {
        if (piece.includes(MARK)) {
          reach();
          await opened;
        }
        near.write(piece);
      }
    } catch {
      // One end was killed.
    }
    near.end();
  });
  servers.push(server);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { address: database.replace(`:${port}/`, `:${server.address().port}/`), reached, open };
}
