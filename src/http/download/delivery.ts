import { LRUCache } from 'lru-cache';
import { MB } from '../../blob/quantities.js';
import type { ImageLimits } from '../../images/variant-request.js';
import { cacheStatusFor } from '../../protocol/cache-status.js';
import { Heads } from '../../protocol/head.js';
import { allowOrigin } from '../cors.js';
import type { Problems } from '../problem.js';
import type { Reply } from '../transport/reply.js';
import { download, type DownloadParts } from './download.js';
import { parseTarget, type Target } from './target.js';
import type { DownloadRequest } from './visitor.js';

/** Answers a GET or HEAD of a download route. It never rejects. */
export type Deliver = (request: DownloadRequest, reply: Reply) => Promise<void>;

export interface DeliverySettings extends ImageLimits {
  readonly nodeName: string;
  readonly corsOrigin: readonly string[];
}

export function createDelivery(
  given: Omit<DownloadParts, 'cacheStatus' | 'heads'>,
  problems: Problems,
  settings: DeliverySettings,
): Deliver {
  const parts = { ...given, cacheStatus: cacheStatusFor(settings.nodeName), heads: new Heads() };
  const targets = new LRUCache<string, Target>({ max: 50_000, maxSize: 8 * MB });

  function remember(url: string): Target {
    // A copy, because a slice of a request would keep all of its headers in memory.
    const own = Buffer.from(url).toString();
    const target = parseTarget(own, settings);
    targets.set(own, target, { size: own.length });
    return target;
  }

  return async (request, reply) => {
    allowOrigin(request.headers, reply, settings.corsOrigin);
    try {
      const target = targets.get(request.url) ?? remember(request.url);
      if (target.variant?.format === 'auto') reply.appendHeader('Vary', 'Accept');
      await download(parts, request, reply, target);
    } catch (error) {
      problems.reply(request.method, reply, error);
    }
  };
}
