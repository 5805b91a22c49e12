import type { Socket } from 'node:net';
import { parseSimpleRequest } from '../protocol/simple-request.js';
import { isDeliveryUrl } from '../protocol/target.js';
import type { Deliver } from './delivery.js';
import { SocketReply } from './socket-reply.js';

export interface LaneRules {
  readonly deliver: Deliver;
  /** How long a client may leave an answer unread, and a new connection unused. */
  readonly idleTimeout: number;
  /** How long a connection is kept between requests. */
  readonly keepAlive: number;
  isDraining(): boolean;
  /** Gives the connection, with its unread bytes, to node:http for good. */
  handOver(socket: Socket): void;
}

/**
 * A connection that has carried nothing but simple downloads so far. They run the same code as any other, without
 * the two streams that node:http builds for each request, which cost as much as all the rest of a hit.
 */
export class FastLane {
  isBusy = false;
  private isLast = false;
  private isUsed = false;
  private isResting = false;

  constructor(
    private readonly socket: Socket,
    private readonly rules: LaneRules,
  ) {
    socket.on('data', this.onData).on('end', this.onEnd).on('timeout', this.onTimeout).on('error', ignore);
    socket.setTimeout(rules.idleTimeout);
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
    if (this.isResting) socket.setTimeout(rules.idleTimeout);
    this.isResting = false;
    this.isBusy = this.isUsed = true;
    this.isLast = !request.keepAlive || rules.isDraining();
    const reply = new SocketReply(socket, this.onFinished);
    if (this.isLast) reply.setHeader('Connection', 'close');
    void rules.deliver(request, reply);
  };

  private readonly onFinished = (): void => {
    if (this.isLast) {
      this.socket.destroySoon();
      return;
    }
    this.isBusy = false;
    if (this.socket.isPaused()) this.socket.resume();
  };

  /** The client has no more to say, but may still be listening. */
  private readonly onEnd = (): void => {
    this.isLast = true;
    if (!this.isBusy) this.socket.destroySoon();
  };

  private readonly onTimeout = (): void => {
    const { socket } = this;
    if (this.isBusy) {
      // Otherwise it is the client that is waiting, for a database that has time limits of its own.
      if (socket.writableLength > 0) socket.destroy();
    } else if (this.isUsed && !this.isResting) {
      this.isResting = true;
      socket.setTimeout(this.rules.keepAlive);
    } else {
      socket.destroy();
    }
  };

  private leave(): void {
    const { socket } = this;
    socket.off('data', this.onData).off('end', this.onEnd).off('timeout', this.onTimeout).setTimeout(0);
    this.rules.handOver(socket);
    socket.resume();
  }
}

/** A socket that fails is closed, and that is all there is to do about it. */
function ignore(): undefined {
  return undefined;
}
