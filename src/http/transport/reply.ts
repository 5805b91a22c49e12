import { ServerResponse } from 'node:http';
import { KB } from '../../blob/quantities.js';
import type { Head } from '../../protocol/head.js';

/** Where a download's answer goes: a ServerResponse, or straight to a socket. */
export interface Reply {
  /** These two add to whichever answer is given in the end. */
  setHeader(name: string, value: string): void;
  appendHeader(name: string, value: string): void;
  readonly headersSent: boolean;
  /** The head goes out with the first bytes of the body. */
  writeHead(head: Head): void;
  /** Resolves when the piece's memory may be used again: to false if the client has gone. */
  write(piece: Buffer, isLast: boolean): Promise<boolean>;
  /** Sends all of the body, if there is one, in place of any `write`. */
  end(body?: Buffer): void;
  /** Cuts the connection. */
  destroy(): void;
}

/** A body up to this size goes into the socket's buffer at once, so no slow reader can hold it. */
const SENT_AT_ONCE = 64 * KB;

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

  appendHeader(name: string, value: string): void {
    this.response.appendHeader(name, value);
  }

  writeHead({ status, headers }: Head): void {
    const { response } = this;
    if (response.writeHead === ServerResponse.prototype.writeHead && this.hasPlainWrite()) {
      response.writeHead(status, headers as string[]);
      return;
    }
    // A host's middleware is watching. Before version 1.1, its usual hook (on-headers) garbles a flat list.
    for (let at = 0; at < headers.length; at += 2)
      response.setHeader(headers[at] ?? '', headers[at + 1] ?? '');
    // Content-Range counts the file's own bytes, so a part must not be compressed.
    if (status === 206)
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
