import { Router } from 'express';
import { allowOnly } from './answers.js';

/** `requireReady` fails with the reason why the node cannot serve. */
export function healthRoutes(nodeName: string, requireReady: () => Promise<void>): Router {
  const router = Router();

  router
    .route('/healthz')
    .get((_request, response) => void response.json({ status: 'alive', node: nodeName }))
    .all(allowOnly('GET, HEAD'));

  router
    .route('/readyz')
    .get(async (_request, response) => {
      await requireReady();
      response.json({ status: 'ready', node: nodeName });
    })
    .all(allowOnly('GET, HEAD'));

  return router;
}
