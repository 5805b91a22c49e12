import { ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import { KB } from '../../blob/quantities.js';
import type { Snapshot } from '../../cache/disk/snapshot.js';
import type { Head } from '../../protocol/head.js';
import { descriptorOf, isClear } from './raw-socket.js';
import type { Reply } from './reply.js';

/** A body up to this size goes into the socket's buffer at once, so no slow reader can hold it. */
const SENT_AT_ONCE = 64 * KB;

/** An answer through node:http, and through whatever a host application has put in its way. */
export class ResponseReply implements Reply {
  private isWatched = false;
  private wake: (() => void) | undefined;

  constructor(
    private readonly response: ServerResponse,
    private readonly idleTimeout: number,
  ) {}

  get headersSent(): boolean {
    return this.response.headersSent;
  }

  setHeader(name: string, value: string): void {
    this.response.setHeader(name, value);
  }

  /** Not through a host's middleware or TLS, nor while an earlier answer has the connection. */
  get canSendFile(): boolean {
    const { socket } = this.response;
    return socket?.constructor === Socket && this.hasPlainWrite() && descriptorOf(socket) !== undefined;
  }

  writeHead({ status, headers }: Head): void {
    const { response } = this;
    const isPlain = response.writeHead === ServerResponse.prototype.writeHead && this.hasPlainWrite();
    if (isPlain && !response.hasHeader('Vary')) {
      response.writeHead(status, headers as string[]);
      return;
    }
    // A host's middleware is watching. Before version 1.1, its usual hook (on-headers) garbles a flat list.
    addHeaders(response, headers);
    // Content-Range counts the file's own bytes, so a part must not be compressed.
    if (status === 206 && !isPlain)
      response.setHeader('Cache-Control', `${String(response.getHeader('Cache-Control'))}, no-transform`);
    response.writeHead(status);
  }

  async write(piece: Buffer, isLast: boolean): Promise<boolean> {
    const { response } = this;
    if (this.isGone()) return false;
    const isPlain = this.hasPlainWrite();
    this.watch(isPlain);
    await new Promise<void>((resolve) => {
      this.wake = resolve;
      if (isPlain) response.write(piece, () => resolve());
      else if (response.write(Buffer.from(piece)) || isLast) resolve();
      if (isLast) response.end();
    });
    return !this.isGone();
  }

  /** Nothing until a `write` has sent the head, which node:http keeps to itself. */
  sendFile(snapshot: Snapshot, position: number, length: number): number {
    const { socket } = this.response;
    const descriptor = this.isWatched && socket && isClear(socket) ? descriptorOf(socket) : undefined;
    const sent = descriptor === undefined ? 0 : snapshot.sendTo(descriptor, position, length);
    // Node does not see these bytes move, and would take the connection for idle.
    if (sent > 0) socket?.setTimeout(this.idleTimeout);
    return sent;
  }

  end(body?: Buffer): void {
    if (body && body.length > SENT_AT_ONCE) this.watch(true);
    this.response.end(body);
  }

  destroy(): void {
    this.response.destroy();
  }

  private watch(isPlain: boolean): void {
    if (this.isWatched) return;
    this.isWatched = true;
    const { response } = this;
    const wake = (): void => this.wake?.();
    response.setTimeout(this.idleTimeout, () => response.destroy()).once('close', wake);
    // A response that is queued behind another on its connection is never told that the connection is gone.
    response.req.once('close', () => this.isGone() && wake());
    if (!isPlain) response.on('drain', wake);
  }

  /** Middleware such as compression replaces `write`, keeps the piece, and never calls back. */
  private hasPlainWrite(): boolean {
    return this.response.write === ServerResponse.prototype.write;
  }

  private isGone(): boolean {
    return this.response.destroyed || this.response.req.socket.destroyed;
  }
}

/** From names and values in turn. A host application's own Vary is kept. */
export function addHeaders(response: ServerResponse, headers: readonly string[]): void {
  for (let at = 0; at < headers.length; at += 2) {
    const [name = '', value = ''] = headers.slice(at, at + 2);
    if (name === 'Vary') response.appendHeader(name, value);
    else response.setHeader(name, value);
  }
}
