import type { IncomingMessage } from 'node:http';
import { BlobfarmError } from '../blob/errors.js';
import type { BuiltWorker } from '../node/build-worker.js';
import type { Middleware } from './types.js';

type RouterArguments = Parameters<BuiltWorker['router']>;

/** The router under a type that needs nothing of Express, and with a clear error outside Express. */
export function guestRouter({ router }: BuiltWorker): Middleware {
  return (request: IncomingMessage, response, next) => {
    if ('json' in response) router(request as RouterArguments[0], response as RouterArguments[1], next);
    else
      next(
        new BlobfarmError('invalid-setting', "blobfarm's router must be mounted in an Express application."),
      );
  };
}
