// What a node's handlers need in order to be guests among a host's middleware.
import { ServerResponse, type IncomingMessage } from 'node:http';
import { BlobfarmError } from '../blob/errors.js';
import { isDeliveryUrl } from '../protocol/target.js';
import type { BuiltWorker } from '../server.js';
import type { Middleware } from './types.js';

type RouterArguments = Parameters<BuiltWorker['router']>;

export function guestHandler({ handler }: BuiltWorker): Middleware {
  return (request, response, next) => {
    const mayBeCompressed = response.write !== ServerResponse.prototype.write;
    if (mayBeCompressed && isDeliveryUrl(request.url ?? '')) keepRangesUncompressed(response);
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

/** Content-Range counts the file's own bytes, but compression middleware takes a 206 for a whole body. */
function keepRangesUncompressed(response: ServerResponse): void {
  const writeHead = response.writeHead.bind(response) as (...given: unknown[]) => ServerResponse;
  response.writeHead = (status: number, ...rest: unknown[]) => {
    if (status === 206)
      response.setHeader('Cache-Control', `${String(response.getHeader('Cache-Control'))}, no-transform`);
    return writeHead(status, ...rest);
  };
}
