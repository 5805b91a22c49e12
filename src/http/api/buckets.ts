import { Router } from 'express';
import { BUCKET_FIELDS } from '../../blob/bucket.js';
import type { Buckets } from '../../files/buckets.js';
import { Parameters } from '../../protocol/parameters.js';
import { principalOf } from '../credentials.js';
import { callerOf } from '../transport/hang-up.js';
import { allowOnly } from './answers.js';
import { readFields } from './json-body.js';

export function bucketRoutes(buckets: Buckets, idleTimeout: number): Router {
  const router = Router();

  router
    .route('/api/buckets')
    .get(async (request, response) => {
      response.json({ buckets: await buckets.list(principalOf(request), callerOf(response)) });
    })
    .all(allowOnly('GET, HEAD'));

  router
    .route('/api/buckets/:bucket')
    .get(async (request, response) => {
      response.json(await buckets.get(principalOf(request), request.params.bucket, callerOf(response)));
    })
    .put(async (request, response) => {
      const given = await readFields(request, response, idleTimeout, BUCKET_FIELDS);
      const { bucket, isNew } = await buckets.put(principalOf(request), request.params.bucket, given);
      response.status(isNew ? 201 : 200).json(bucket);
    })
    .delete(async (request, response) => {
      await buckets.remove(principalOf(request), request.params.bucket);
      response.status(204).end();
    })
    .all(allowOnly('GET, HEAD, PUT, DELETE'));

  router
    .route('/api/buckets/:bucket/files')
    .delete(async (request, response) => {
      const prefix = new Parameters(request.url).expect(['prefix']).get('prefix');
      response.json({
        deleted: await buckets.deleteFolder(
          principalOf(request),
          request.params.bucket,
          prefix,
          callerOf(response),
        ),
      });
    })
    .all(allowOnly('DELETE'));

  return router;
}
