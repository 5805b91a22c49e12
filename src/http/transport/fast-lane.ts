import type { Socket } from 'node:net';
import { parseSimpleRequest } from '../../protocol/simple-request.js';
import type { Deliver } from '../download/delivery.js';
import { isDeliveryUrl } from '../download/target.js';
import { SocketReply, type Outlet } from './socket-reply.js';

export interface LaneRules {
  readonly deliver: Deliver;
  /** How long a client may leave an answer unread, and a new connection unused. */
  readonly idleTimeout: number;
  /** How long a connection is kept between requests, at least. */
  readonly keepAlive: number;
  isDraining(): boolean;
  /** Gives the connection, with its unread bytes, to node:http for good. */
  handOver(socket: Socket): void;
}

/**
 * A connection that has carried nothing but simple downloads so far. They run the same code as any other, without
 * the two streams that node:http builds for each request, which cost as much as all the rest of a hit.
 */
export class FastLane implements Outlet {
  isBusy = false;
  private isLast = false;
  /** Whether it has been used since the last look. A timer that every request moved would cost more. */
  private wasUsed = false;
  private nextLook: NodeJS.Timeout;

  constructor(
    readonly socket: Socket,
    private readonly rules: LaneRules,
  ) {
    socket.on('data', this.onData).on('end', this.onEnd).on('timeout', this.onTimeout).on('error', ignore);
    socket.once('close', () => clearTimeout(this.nextLook));
    this.nextLook = setTimeout(this.closeIfUnused, rules.idleTimeout);
  }

  afterWrite(isLast: boolean): void {
    const { socket } = this;
    if (socket.writableLength === 0) {
      if (isLast) this.finish();
      return;
    }
    // The client is slower than we are, so from now on it has a time limit.
    if (!socket.timeout) socket.setTimeout(this.rules.idleTimeout);
    if (isLast) socket.write('', () => this.finish());
  }

  private finish(): void {
    if (this.isLast) {
      this.socket.destroySoon();
      return;
    }
    this.isBusy = false;
    this.wasUsed = true;
    if (this.socket.timeout) this.socket.setTimeout(0);
    if (this.socket.isPaused()) this.socket.resume();
  }

  private readonly onData = (bytes: Buffer): void => {
    const { socket, rules } = this;
    const request = this.isBusy ? undefined : parseSimpleRequest(bytes);
    if (!request || !isDeliveryUrl(request.url)) {
      // A pipelined request waits here for its turn.
      socket.pause().unshift(bytes);
      if (!this.isBusy) this.leave();
      return;
    }
    this.isBusy = true;
    this.isLast = !request.keepAlive || rules.isDraining();
    const reply = new SocketReply(this);
    if (this.isLast) reply.setHeader('Connection', 'close');
    void rules.deliver(request, reply);
  };

  /** The client has no more to say, but may still be listening. */
  private readonly onEnd = (): void => {
    this.isLast = true;
    if (!this.isBusy) this.socket.destroySoon();
  };

  /** With nothing left to send, it is the client that waits, for a database that has time limits of its own. */
  private readonly onTimeout = (): void => {
    if (this.socket.writableLength > 0) this.socket.destroy();
  };

  private readonly closeIfUnused = (): void => {
    if (this.isBusy || this.wasUsed) this.nextLook = setTimeout(this.closeIfUnused, this.rules.keepAlive);
    else this.socket.destroy();
    this.wasUsed = false;
  };

  private leave(): void {
    const { socket } = this;
    clearTimeout(this.nextLook);
    socket.off('data', this.onData).off('end', this.onEnd).off('timeout', this.onTimeout);
    this.rules.handOver(socket);
    socket.resume();
  }
}

/** A socket that fails is closed, and that is all there is to do about it. */
function ignore(): undefined {
  return undefined;
}
