import { Router } from 'express';
import { BlobfarmError } from '../../blob/errors.js';
import { newFileGuid } from '../../blob/file-guid.js';
import type { Services } from '../services.js';
import { allowOnly } from './answers.js';

export function healthRoutes({ check, isDraining, nodeName }: Services): Router {
  const router = Router();
  const nothing = newFileGuid();

  router
    .route('/healthz')
    .get((_request, response) => void response.json({ status: 'alive', node: nodeName }))
    .all(allowOnly('GET, HEAD'));

  router
    .route('/readyz')
    .get(async (_request, response) => {
      if (isDraining()) throw new BlobfarmError('draining', 'This node is stopping.');
      // The very path that a download takes, with its time limit, and however many ask, one query.
      await check.current(nothing);
      response.json({ status: 'ready', node: nodeName });
    })
    .all(allowOnly('GET, HEAD'));

  return router;
}
