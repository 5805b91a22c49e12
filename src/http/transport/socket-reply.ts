import type { Socket } from 'node:net';
import { KB } from '../../blob/quantities.js';
import type { Head } from '../../protocol/head.js';
import type { Reply } from './reply.js';

/** The connection that a reply goes out on. */
export interface Outlet {
  readonly socket: Socket;
  /** Called after each write: the kernel has taken it all unless the socket's `writableLength` says otherwise. */
  afterWrite(isLast: boolean): void;
}

/** Up to this size, copying a head and its body into one buffer costs less than giving Node the two to write. */
const JOIN_UP_TO = 48 * KB;

/** It serves one answer after another, for as long as the kernel takes each at once. */
let joined = Buffer.allocUnsafeSlow(JOIN_UP_TO);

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
    const { head } = this;
    this.head = '';
    if (!head) {
      socket.write(bytes, sent);
    } else if (head.length + bytes.length <= JOIN_UP_TO) {
      joined.set(bytes, joined.write(head, 'latin1'));
      socket.write(joined.subarray(0, head.length + bytes.length), sent);
      if (socket.writableLength > 0) joined = Buffer.allocUnsafeSlow(JOIN_UP_TO);
    } else {
      socket.cork();
      socket.write(head, 'latin1');
      socket.write(bytes, sent);
      socket.uncork();
    }
  }
}
