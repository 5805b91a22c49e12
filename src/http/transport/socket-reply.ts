import type { Socket } from 'node:net';
import { KB } from '../../blob/quantities.js';
import type { Snapshot } from '../../cache/disk/snapshot.js';
import type { Head } from '../../protocol/head.js';
import { isClear, writeNow } from './raw-socket.js';
import type { Reply } from './reply.js';

/** The connection that a reply goes out on. */
export interface Outlet {
  readonly socket: Socket;
  /** Present if it may be written to directly. */
  readonly descriptor: number | undefined;
  /** Called after each write: the kernel has taken it all unless the socket's `writableLength` says otherwise. */
  afterWrite(isLast: boolean): void;
}

/** Up to this size, copying a head and its body into one buffer costs less than giving Node the two to write. */
const JOIN_UP_TO = 66 * KB;

/** It serves one answer after another, for as long as the kernel takes each at once. */
let joined = Buffer.allocUnsafeSlow(JOIN_UP_TO);

const NO_BYTES = Buffer.alloc(0);

/** An answer written straight to a socket. */
export class SocketReply implements Reply {
  head: Head | undefined;
  /** What has yet to go out of the head. */
  private unsent = '';

  constructor(private readonly outlet: Outlet) {}

  get headersSent(): boolean {
    return this.head !== undefined;
  }

  get canSendFile(): boolean {
    return this.outlet.descriptor !== undefined;
  }

  setHeader(name: string, value: string): void {
    this.unsent += `${name}: ${value}\r\n`;
  }

  writeHead(head: Head): void {
    const { text } = (this.head = head);
    this.unsent = this.unsent ? `${text.slice(0, -'\r\n'.length)}${this.unsent}\r\n` : text;
  }

  write(piece: Buffer, isLast: boolean): Promise<boolean> {
    return new Promise((resolve) => {
      this.send(piece, (error) => resolve(!error && !this.outlet.socket.destroyed));
      this.outlet.afterWrite(isLast);
    });
  }

  sendFile(snapshot: Snapshot, position: number, length: number): number {
    const { socket, descriptor } = this.outlet;
    if (descriptor === undefined || !isClear(socket)) return 0;
    if (this.unsent) {
      const sent = snapshot.sendAhead(descriptor, joined, joined.write(this.unsent, 'latin1'));
      this.unsent = this.unsent.slice(sent);
    }
    return this.unsent ? 0 : snapshot.sendTo(descriptor, position, length);
  }

  end(body: Buffer = NO_BYTES): void {
    if (this.unsent || body.length > 0) this.send(body);
    this.outlet.afterWrite(true);
  }

  destroy(): void {
    this.outlet.socket.destroy();
  }

  /** In one system call with the head, if that is still here. */
  private send(bytes: Buffer, sent?: (error?: Error | null) => void): void {
    const { socket, descriptor } = this.outlet;
    const head = this.unsent;
    const length = head.length + bytes.length;
    this.unsent = '';
    if (!head) {
      socket.write(bytes, sent);
    } else if (length <= JOIN_UP_TO) {
      joined.set(bytes, joined.write(head, 'latin1'));
      const taken =
        descriptor !== undefined && !sent && isClear(socket) ? writeNow(descriptor, joined, length) : 0;
      if (taken === length) return;
      socket.write(joined.subarray(taken, length), sent);
      if (socket.writableLength > 0) joined = Buffer.allocUnsafeSlow(JOIN_UP_TO);
    } else {
      socket.cork();
      socket.write(head, 'latin1');
      socket.write(bytes, sent);
      socket.uncork();
    }
  }
}
