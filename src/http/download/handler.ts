import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Verdict } from '../../auth/access.js';
import type { FileVersion } from '../../blob/model.js';
import { recordOf, type FileRecord } from '../../blob/record.js';
import { applyCors } from '../cors.js';
import { methodNotAllowed, type Problems } from '../problem.js';
import { ResponseReply } from '../transport/response-reply.js';
import type { Deliver } from './delivery.js';
import { isDeliveryUrl } from './target.js';

export type Handler = (request: IncomingMessage, response: ServerResponse, next: () => void) => void;

/** A host application's say over a download that has neither the token nor a signed link. */
export type Authorize = (request: IncomingMessage, file: FileRecord) => Verdict | Promise<Verdict>;

export interface HandlerSettings {
  readonly idleTimeout: number;
  readonly corsOrigin: readonly string[];
}

/** Answers the download routes, and passes every other request on. It needs nothing of Express. */
export function deliveryHandler(
  deliver: Deliver,
  problems: Problems,
  settings: HandlerSettings,
  authorize: Authorize | undefined,
): Handler {
  return (request: IncomingMessage & { baseUrl?: string }, response, next) => {
    const { method, url = '', baseUrl = '' } = request;
    const isRead = method === 'GET' || method === 'HEAD';
    // At its own addresses, an application may still take uploads.
    if (!(isRead || method === 'OPTIONS' ? deliver.takes(url) : isDeliveryUrl(url))) {
      next();
    } else if (isRead) {
      const askHost = authorize && ((file: FileVersion) => authorize(request, recordOf(file, baseUrl)));
      const answer = (): void =>
        deliver(
          { method, url, headers: request.headers, askHost },
          new ResponseReply(response, settings.idleTimeout),
        );
      // In a host's server, a pipelined request must wait here for the answer before it.
      if (response.socket === null) response.once('socket', () => setImmediate(answer));
      else answer();
    } else if (!applyCors(request, response, settings.corsOrigin, 'GET, HEAD')) {
      problems.send(request, response, methodNotAllowed(request, response, 'GET, HEAD'));
    }
  };
}
