// What a node's handlers need in order to be guests among a host's middleware.
import { ServerResponse, type IncomingMessage } from 'node:http';
import { BlobfarmError } from '../blob/errors.js';
import { isDeliveryUrl } from '../protocol/target.js';
import type { BuiltWorker } from '../server.js';
import type { Middleware } from './types.js';

type RouterArguments = Parameters<BuiltWorker['router']>;

export function guestHandler({ handler }: BuiltWorker): Middleware {
  return (request, response, next) => {
    const isWatched = response.writeHead !== ServerResponse.prototype.writeHead;
    if (isWatched && isDeliveryUrl(request.url ?? '')) setHeadersOneByOne(response);
    handler(request, response, next);
  };
}

export function guestRouter({ router }: BuiltWorker): Middleware {
  return (request: IncomingMessage, response, next) => {
    if ('json' in response) router(request as RouterArguments[0], response as RouterArguments[1], next);
    else
      next(
        new BlobfarmError('invalid-setting', "blobfarm's router must be mounted in an Express application."),
      );
  };
}

/**
 * A download gives `writeHead` a flat list of headers, which is the fastest way. Before version 1.1, on-headers
 * (behind compression, morgan and express-session) garbles such a list.
 */
function setHeadersOneByOne(response: ServerResponse): void {
  const writeHead = response.writeHead.bind(response) as (...given: unknown[]) => ServerResponse;
  response.writeHead = (status: number, ...rest: unknown[]) => {
    const [list] = rest;
    if (!Array.isArray(list)) return writeHead(status, ...rest);
    for (let index = 0; index < list.length; index += 2)
      response.setHeader(String(list[index]), String(list[index + 1]));
    // Content-Range counts the file's own bytes, so a part must not be compressed.
    if (status === 206)
      response.setHeader('Cache-Control', `${String(response.getHeader('Cache-Control'))}, no-transform`);
    return writeHead(status);
  };
}
