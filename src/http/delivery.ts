import type { IncomingMessage, ServerResponse } from 'node:http';
import { LRUCache } from 'lru-cache';
import { hasCode } from '../blob/errors.js';
import { MB } from '../blob/quantities.js';
import { cacheStatusFor } from '../protocol/cache-status.js';
import { isDeliveryUrl, parseTarget, type Target } from '../protocol/target.js';
import { applyCors } from './cors.js';
import { download } from './download.js';
import { methodNotAllowed, type Problems } from './problem.js';
import type { Services } from './services.js';

export type Handler = (request: IncomingMessage, response: ServerResponse, next: () => void) => void;

/** A file that is replaced again and again while it is read cannot hold a request for ever. */
const MAX_ATTEMPTS = 3;

/** Answers the download routes, and passes every other request on. It needs nothing of Express. */
export function deliveryHandler(services: Services, problems: Problems): Handler {
  const { settings, nodeName } = services;
  const parts = { ...services, cacheStatus: cacheStatusFor(nodeName) };
  const targets = new LRUCache<string, Target>({
    max: 50_000,
    maxSize: 8 * MB,
    sizeCalculation: (_, url) => url.length,
  });

  async function deliver(
    request: IncomingMessage,
    response: ServerResponse,
    url: string,
    known?: Target,
  ): Promise<void> {
    if (applyCors(request, response, settings.corsOrigins, 'GET, HEAD')) return;
    if (request.method !== 'GET' && request.method !== 'HEAD')
      throw methodNotAllowed(request, response, 'GET, HEAD');
    const target = known ?? parseTarget(url, settings);
    if (!known) targets.set(url, target);
    if (target.variant?.format === 'auto') response.appendHeader('Vary', 'Accept');

    for (let attempt = 1; ; attempt++) {
      try {
        await download(parts, request, response, target);
        return;
      } catch (error) {
        if (!hasCode(error, 'version-gone') || response.headersSent || attempt === MAX_ATTEMPTS) throw error;
      }
    }
  }

  return (request, response, next) => {
    const url = request.url ?? '';
    const known = targets.get(url);
    if (!known && !isDeliveryUrl(url)) next();
    else
      deliver(request, response, url, known).catch((error: unknown) =>
        problems.send(request, response, error),
      );
  };
}
