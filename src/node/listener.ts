import { once } from 'node:events';
import { createServer, type RequestListener, type Server, type ServerResponse } from 'node:http';
import { Server as TcpServer, type AddressInfo, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { BlobfarmError, messageOf, systemCodeOf } from '../blob/errors.js';
import { MINUTE, SECOND } from '../blob/quantities.js';
import { deferContinue } from '../http/request-body.js';

/** Longer than balancers keep an idle connection, so that they are the ones to close it. */
const KEEP_ALIVE = 11 * MINUTE;

/** A client that has just been answered, or has just connected, may have its next request on the wire. */
const LAST_CALL = SECOND / 4;

/** A port, and the way to close it without failing a request. */
export class Listener {
  private readonly server: Server;
  /** Each connection, with the last response that it was to carry. */
  private readonly connections = new Map<Socket, ServerResponse | undefined>();
  private handle: RequestListener | undefined;
  private readonly early: Parameters<RequestListener>[] = [];
  private draining = false;

  constructor() {
    this.server = createServer({ keepAliveTimeout: KEEP_ALIVE, noDelay: true }, (request, response) => {
      this.connections.set(request.socket, response);
      if (this.draining) response.setHeader('Connection', 'close');
      if (this.handle) this.handle(request, response);
      else this.early.push([request, response]);
    });
    // It would cut an upload that is still moving. Set here, because the option also turns off headersTimeout.
    this.server.requestTimeout = 0;
    this.server.on('checkContinue', (request, response) => {
      deferContinue(request);
      this.server.emit('request', request, response);
    });
    this.server.on('connection', (socket: Socket) => {
      this.connections.set(socket, undefined);
      socket.once('close', () => this.connections.delete(socket));
    });
  }

  /** Gives the port, which a node needs for its name. Requests wait until `serve` is called. */
  async listen(host: string, port: number): Promise<number> {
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

  serve(handle: RequestListener): void {
    this.handle = handle;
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
      const idle = [...this.connections].filter(([, response]) => response?.writableFinished ?? true);
      const bytesRead = new Map(idle.map(([socket]) => [socket, socket.bytesRead]));
      await sleep(delay > 0 ? LAST_CALL : LAST_CALL / 10);
      for (const socket of this.connections.keys()) {
        if (bytesRead.get(socket) === socket.bytesRead || Date.now() > deadline) socket.destroy();
      }
    }
    this.server.close();
  }
}
