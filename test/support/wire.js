// For requests that no well-behaved client would send, and answers that must be seen byte for byte.
import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, onTestFinished } from 'vitest';

export async function openWire(url) {
  const socket = connect(Number(new URL(url).port), '127.0.0.1').setNoDelay();
  onTestFinished(() => socket.destroy());
  await once(socket, 'connect');
  let received = '';
  socket.on('data', (bytes) => (received += bytes.toString('latin1'))).on('error', () => {});
  return {
    socket,
    closed: new Promise((resolve) => socket.once('close', () => resolve(received))),
    write: (text) => socket.write(text, 'latin1'),
    received: () => received,
    /** Waits until what has arrived matches. */
    async until(pattern) {
      await expect.poll(() => received, { timeout: 20_000, interval: 10 }).toMatch(pattern);
      return received;
    },
  };
}

export function headOf(requestLine, headers = {}) {
  const lines = Object.entries({ Host: 'test', ...headers }).map(([name, value]) => `${name}: ${value}\r\n`);
  return `${requestLine} HTTP/1.1\r\n${lines.join('')}\r\n`;
}
