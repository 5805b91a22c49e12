import { LRUCache } from 'lru-cache';
import { hasCode } from '../../blob/errors.js';
import { MB } from '../../blob/quantities.js';
import type { ImageLimits } from '../../images/variant-request.js';
import { cacheStatusFor } from '../../protocol/cache-status.js';
import { Heads } from '../../protocol/head.js';
import { corsHeadersFor } from '../cors.js';
import type { Problems } from '../problem.js';
import type { Reply } from '../transport/reply.js';
import type { AddressBook } from './addresses.js';
import { download, type DownloadParts } from './download.js';
import { isDeliveryUrl, parseTarget, type Target } from './target.js';
import type { DownloadRequest } from './visitor.js';

/** Answers a GET or HEAD of a download route. It never throws, and a hit has been written when it returns. */
export interface Deliver {
  (request: DownloadRequest, reply: Reply): void;
  /** Whether a URL is of such a route: ours, or an application's. */
  takes(url: string): boolean;
}

export interface DeliverySettings extends ImageLimits {
  readonly nodeName: string;
  readonly corsOrigin: readonly string[];
}

export function createDelivery(
  given: Omit<DownloadParts, 'cacheStatus' | 'heads'>,
  problems: Problems,
  settings: DeliverySettings,
  addresses: AddressBook,
): Deliver {
  const parts = { ...given, cacheStatus: cacheStatusFor(settings.nodeName), heads: new Heads() };
  const corsHeaders = corsHeadersFor(settings.corsOrigin);
  const negotiatedHeaders = corsHeadersFor(settings.corsOrigin, 'Accept');
  const targets = new LRUCache<string, Target>({ max: 50_000, maxSize: 8 * MB });

  function remember(url: string): Target {
    // A copy, because a slice of a request would keep all of its headers in memory.
    const own = Buffer.from(url).toString();
    const target = parseTarget(own, settings, addresses.find(own));
    targets.set(own, target, { size: own.length });
    return target;
  }

  const takes = (url: string): boolean =>
    isDeliveryUrl(url) || targets.has(url) || addresses.find(url).length > 0;

  function attempt(request: DownloadRequest, reply: Reply, given: Target | undefined): void {
    const { url, headers } = request;
    let target = given;
    let shared = corsHeaders(headers.origin);
    const fail = (error: unknown): void => {
      if (target?.next && hasCode(error, 'not-found') && !reply.headersSent)
        attempt(request, reply, target.next);
      else problems.reply(request, reply, error, shared);
    };
    try {
      target ??= targets.get(url) ?? remember(url);
      if (target.variant?.format === 'auto') shared = negotiatedHeaders(headers.origin);
      download(parts, { request, reply, target, shared })?.catch(fail);
    } catch (error) {
      fail(error);
    }
  }

  return Object.assign((request: DownloadRequest, reply: Reply) => attempt(request, reply, undefined), {
    takes,
  });
}
