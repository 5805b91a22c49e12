import { once } from 'node:events';
import { createServer, IncomingMessage, ServerResponse, type RequestListener, type Server } from 'node:http';
import { Server as TcpServer, type AddressInfo, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { BlobfarmError, messageOf, systemCodeOf } from '../blob/errors.js';
import { MINUTE, SECOND } from '../blob/quantities.js';
import { isDeliveryUrl } from '../http/download/target.js';
import { FastLane, type LaneRules } from '../http/transport/fast-lane.js';
import { answerToMalformed } from '../http/transport/malformed.js';
import { rawSocketsWork } from '../http/transport/raw-socket.js';
import { deferContinue } from '../http/transport/request-body.js';

/** Longer than balancers keep an idle connection, so that they are the ones to close it. */
const KEEP_ALIVE = 11 * MINUTE;

/** A client that has just been answered, or has just connected, may have its next request on the wire. */
const LAST_CALL = SECOND / 4;

/** A connection cannot return to the fast lane, so after this many downloads a balancer is asked for a new one. */
const MAX_DOWNLOADS_OUTSIDE_LANE = 100;

/** A connection that node:http has. */
class Ordinary {
  downloads = 0;
  response: ServerResponse | undefined;

  get isBusy(): boolean {
    return this.response?.writableFinished === false;
  }
}

/** A port, and the way to close it without failing a request. */
export class Listener {
  /** The classes of its requests and responses, whose prototypes an application may extend. */
  readonly classes: { IncomingMessage: typeof IncomingMessage; ServerResponse: typeof ServerResponse } = {
    IncomingMessage: class extends IncomingMessage {},
    ServerResponse: class extends ServerResponse {} as typeof ServerResponse,
  };
  private readonly server: Server;
  private readonly giveToHttp: (socket: Socket) => void;
  private readonly connections = new Map<Socket, FastLane | Ordinary>();
  private readonly early: Parameters<RequestListener>[] = [];
  private handle: RequestListener | undefined;
  private lane: LaneRules | undefined;
  private draining = false;
  /** Known once it listens. */
  hasRawSockets = false;

  constructor() {
    const server = createServer(
      { keepAliveTimeout: KEEP_ALIVE, noDelay: true, ...this.classes },
      (request, response) => this.onRequest(request, response),
    );
    // It would cut an upload that is still moving. Set here, because the option also turns off headersTimeout.
    server.requestTimeout = 0;
    server.on('checkContinue', (request, response) => {
      deferContinue(request);
      this.onRequest(request, response);
    });

    server.on('clientError', (error, socket: Socket) => {
      const connection = this.connections.get(socket);
      const isAnswering =
        connection instanceof Ordinary && connection.isBusy && connection.response?.headersSent;
      if (socket.writable && !isAnswering) socket.write(answerToMalformed(error));
      socket.destroy();
    });

    // node:http starts parsing a socket when it hears of it, so it hears only of those that are handed over.
    const httpListeners = server.listeners('connection');
    this.giveToHttp = (socket) => {
      this.connections.set(socket, new Ordinary());
      for (const listener of httpListeners) listener.call(server, socket);
    };
    server.removeAllListeners('connection').on('connection', (accepted: Socket) => {
      const lane = this.lane && new FastLane(accepted, this.lane);
      const socket = lane?.socket ?? accepted;
      socket.once('close', () => this.connections.delete(socket));
      if (lane) this.connections.set(socket, lane);
      else this.giveToHttp(socket);
    });
    this.server = server;
  }

  /** Gives the port, which a node needs for its name. Requests wait until `serve` is called. */
  async listen(host: string, port: number): Promise<number> {
    this.hasRawSockets = await rawSocketsWork();
    try {
      await once(this.server.listen({ host, port, backlog: 4096 }), 'listening');
      return (this.server.address() as AddressInfo).port;
    } catch (error) {
      const cause = systemCodeOf(error) === 'EADDRINUSE' ? 'another program has that port' : messageOf(error);
      throw new BlobfarmError(
        'invalid-setting',
        `Cannot listen on ${host}:${port}: ${cause}. See --host and --port.`,
      );
    }
  }

  /** `handle` must be able to answer every request. */
  serve(handle: RequestListener, lane: Pick<LaneRules, 'deliver' | 'idleTimeout' | 'observe'>): void {
    this.handle = handle;
    this.lane = {
      ...lane,
      isRaw: this.hasRawSockets,
      keepAlive: KEEP_ALIVE,
      isDraining: () => this.draining,
      handOver: this.giveToHttp,
    };
    for (const [request, response] of this.early.splice(0)) handle(request, response);
  }

  /** Serves for `delay` more, so that balancers can notice; then gives transfers `timeout` to finish. */
  async drain(delay: number, timeout: number): Promise<void> {
    this.draining = true;
    await sleep(delay);
    // Not the HTTP server's close(), which takes a connection for idle while its last bytes are still unsent.
    TcpServer.prototype.close.call(this.server);
    const deadline = Date.now() + timeout;
    while (this.connections.size > 0) {
      const idle = [...this.connections].filter(([, connection]) => !connection.isBusy);
      const bytesRead = new Map(idle.map(([socket]) => [socket, socket.bytesRead]));
      await sleep(delay > 0 ? LAST_CALL : LAST_CALL / 10);
      for (const [socket, { isBusy }] of this.connections) {
        if ((!isBusy && bytesRead.get(socket) === socket.bytesRead) || Date.now() > deadline)
          socket.destroy();
      }
    }
    this.server.close();
  }

  private onRequest(request: IncomingMessage, response: ServerResponse): void {
    const connection = this.connections.get(request.socket);
    if (connection instanceof Ordinary) {
      connection.response = response;
      if (this.lane && isDeliveryUrl(request.url ?? '')) connection.downloads++;
      if (this.draining || connection.downloads >= MAX_DOWNLOADS_OUTSIDE_LANE)
        response.setHeader('Connection', 'close');
    }
    if (this.handle) this.handle(request, response);
    else this.early.push([request, response]);
  }
}
