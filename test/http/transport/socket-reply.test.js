import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { expect, it, onTestFinished } from 'vitest';
import { KB } from '../../../src/blob/quantities.js';
import { descriptorOf } from '../../../src/http/transport/raw-socket.js';
import { SocketReply } from '../../../src/http/transport/socket-reply.js';
import { Head } from '../../../src/protocol/head.js';

it.for([true, false])('keeps each answer whole while others wait behind it (raw: %s)', async (isRaw) => {
  const server = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => server.close());
  await once(server, 'listening');
  const client = connect(server.address().port, '127.0.0.1');
  const [socket] = await once(server, 'connection');

  const expected = [];
  function answer(size) {
    const [head, body] = [new Head(200, ['Content-Length', String(size)]), randomBytes(size)];
    const reply = new SocketReply({
      socket,
      descriptor: isRaw ? descriptorOf(socket) : undefined,
      afterWrite() {},
    });
    reply.writeHead(head);
    reply.end(body);
    expected.push(Buffer.from(head.text), body);
  }
  // The client cannot read meanwhile, since it shares this thread.
  while (socket.writableLength === 0) answer(16 * KB);
  for (let size = 66 * KB - 60; size <= 66 * KB; size++) answer(size);
  for (const size of [0, 1, 100 * KB]) answer(size);
  socket.end();

  expect((await buffer(client)).equals(Buffer.concat(expected))).toBe(true);
});
