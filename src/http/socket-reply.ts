import { STATUS_CODES } from 'node:http';
import type { Socket } from 'node:net';
import type { HeaderList } from '../protocol/representation.js';
import type { Reply } from './reply.js';

/** An answer written straight to a socket. Unlike node:http it takes header values on trust: all are ours. */
export class SocketReply implements Reply {
  headersSent = false;
  /** What has yet to go out of the head. */
  private head = '';

  /** `finished` is called when the socket has taken the last byte, or has failed. */
  constructor(
    private readonly socket: Socket,
    private readonly finished: () => void,
  ) {}

  setHeader(name: string, value: string): void {
    this.head += `${name}: ${value}\r\n`;
  }

  appendHeader(name: string, value: string): void {
    this.setHeader(name, value);
  }

  writeHead(status: number, headers: HeaderList): void {
    let head = `HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ''}\r\n${this.head}`;
    for (let at = 0; at < headers.length; at += 2)
      head += `${headers[at] ?? ''}: ${headers[at + 1] ?? ''}\r\n`;
    this.head = `${head}\r\n`;
    this.headersSent = true;
  }

  write(piece: Buffer, isLast: boolean): Promise<boolean> {
    return new Promise((resolve) => {
      this.send(piece, (error) => {
        if (isLast) this.finished();
        resolve(!error && !this.socket.destroyed);
      });
    });
  }

  end(body?: Buffer): void {
    if (body) this.send(body, this.finished);
    else this.socket.write(this.head, 'latin1', this.finished);
  }

  destroy(): void {
    this.socket.destroy();
  }

  /** In one system call with the head, if that is still here. */
  private send(bytes: Buffer, sent: (error?: Error | null) => void): void {
    const { socket } = this;
    socket.cork();
    if (this.head) socket.write(this.head, 'latin1');
    this.head = '';
    socket.write(bytes, sent);
    socket.uncork();
  }
}
