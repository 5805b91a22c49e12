import { Router } from 'express';
import { parseClearFilter } from '../../maintenance/clearing.js';
import type { Farm } from '../../maintenance/farm.js';
import { allowOnly, requiring } from './answers.js';
import { readFields } from './json-body.js';

export function farmRoutes(farm: Farm, idleTimeout: number): Router {
  const router = Router();

  router
    .route('/api/farm')
    .get(requiring('monitor'), async (_request, response) => void response.json(await farm.report()))
    .all(allowOnly('GET, HEAD'));

  router
    .route('/api/farm/nodes/:name')
    .delete(requiring('administer'), async (request, response) => {
      await farm.forget(request.params.name);
      response.status(204).end();
    })
    .all(allowOnly('DELETE'));

  router
    .route('/api/cache/clear')
    .post(requiring('administer'), async (request, response) => {
      const shape = { before: 'string', contentType: 'string', fileGuid: 'string' } as const;
      const filter = parseClearFilter(await readFields(request, response, idleTimeout, shape));
      response.json(await farm.clear(filter));
    })
    .all(allowOnly('POST'));

  router
    .route('/metrics')
    .get(requiring('monitor'), async (_request, response) => {
      response.type('text/plain; version=0.0.4; charset=utf-8').end(await farm.metrics());
    })
    .all(allowOnly('GET, HEAD'));

  return router;
}
