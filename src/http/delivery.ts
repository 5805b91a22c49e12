import type { IncomingMessage, ServerResponse } from 'node:http';
import { LRUCache } from 'lru-cache';
import { hasCode } from '../blob/errors.js';
import type { FileRow } from '../blob/file-row.js';
import { MB } from '../blob/quantities.js';
import { recordOf } from '../blob/record.js';
import { cacheStatusFor } from '../protocol/cache-status.js';
import { Heads } from '../protocol/head.js';
import { isDeliveryUrl, parseTarget, type Target } from '../protocol/target.js';
import { allowOrigin, applyCors } from './cors.js';
import { download, type DownloadRequest } from './download.js';
import { methodNotAllowed, type Problems } from './problem.js';
import { ResponseReply, type Reply } from './reply.js';
import type { Services } from './services.js';

/** Answers a GET or HEAD of a download route. It never rejects. */
export type Deliver = (request: DownloadRequest, reply: Reply) => Promise<void>;

export type Handler = (request: IncomingMessage, response: ServerResponse, next: () => void) => void;

/** A file that is replaced again and again while it is read cannot hold a request for ever. */
const MAX_ATTEMPTS = 3;

export function createDelivery(services: Services, problems: Problems): Deliver {
  const { settings, nodeName } = services;
  const parts = { ...services, cacheStatus: cacheStatusFor(nodeName), heads: new Heads() };
  const targets = new LRUCache<string, Target>({ max: 50_000, maxSize: 8 * MB });

  function remember(url: string): Target {
    // A copy, because a slice of a request would keep all of its headers in memory.
    const own = Buffer.from(url).toString();
    const target = parseTarget(own, settings);
    targets.set(own, target, { size: own.length });
    return target;
  }

  return async (request, reply) => {
    allowOrigin(request.headers, reply, settings.corsOrigins);
    for (let attempt = 1; ; attempt++) {
      try {
        const target = targets.get(request.url) ?? remember(request.url);
        if (attempt === 1 && target.variant?.format === 'auto') reply.appendHeader('Vary', 'Accept');
        await download(parts, request, reply, target);
        return;
      } catch (error) {
        if (hasCode(error, 'version-gone') && !reply.headersSent && attempt < MAX_ATTEMPTS) continue;
        problems.reply(request.method, reply, error);
        return;
      }
    }
  };
}

/** Answers the download routes, and passes every other request on. It needs nothing of Express. */
export function deliveryHandler(
  { settings, authorize }: Services,
  deliver: Deliver,
  problems: Problems,
): Handler {
  return (request: IncomingMessage & { baseUrl?: string }, response, next) => {
    const { method, url = '', baseUrl = '' } = request;
    if (!isDeliveryUrl(url)) {
      next();
    } else if (method === 'GET' || method === 'HEAD') {
      const askHost = authorize && ((file: FileRow) => authorize(request, recordOf(file, baseUrl)));
      void deliver(
        { method, url, headers: request.headers, askHost },
        new ResponseReply(response, settings.idleTimeout),
      );
    } else if (!applyCors(request, response, settings.corsOrigins, 'GET, HEAD')) {
      problems.send(request, response, methodNotAllowed(request, response, 'GET, HEAD'));
    }
  };
}
