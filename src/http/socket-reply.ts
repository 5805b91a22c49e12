import type { Socket } from 'node:net';
import type { Head } from '../protocol/head.js';
import type { Reply } from './reply.js';

/** The connection that a reply goes out on. */
export interface Outlet {
  readonly socket: Socket;
  /** Called after each write: the kernel has taken it all unless the socket's `writableLength` says otherwise. */
  afterWrite(isLast: boolean): void;
}

/** An answer written straight to a socket. */
export class SocketReply implements Reply {
  headersSent = false;
  /** What has yet to go out of the head. */
  private head = '';

  constructor(private readonly outlet: Outlet) {}

  setHeader(name: string, value: string): void {
    this.head += `${name}: ${value}\r\n`;
  }

  appendHeader(name: string, value: string): void {
    this.setHeader(name, value);
  }

  writeHead({ text }: Head): void {
    this.head = this.head ? `${text.slice(0, -'\r\n'.length)}${this.head}\r\n` : text;
    this.headersSent = true;
  }

  write(piece: Buffer, isLast: boolean): Promise<boolean> {
    return new Promise((resolve) => {
      this.send(piece, (error) => resolve(!error && !this.outlet.socket.destroyed));
      this.outlet.afterWrite(isLast);
    });
  }

  end(body?: Buffer): void {
    if (body) this.send(body);
    else this.outlet.socket.write(this.head, 'latin1');
    this.outlet.afterWrite(true);
  }

  destroy(): void {
    this.outlet.socket.destroy();
  }

  /** In one system call with the head, if that is still here. */
  private send(bytes: Buffer, sent?: (error?: Error | null) => void): void {
    const { socket } = this.outlet;
    socket.cork();
    if (this.head) socket.write(this.head, 'latin1');
    this.head = '';
    socket.write(bytes, sent);
    socket.uncork();
  }
}
