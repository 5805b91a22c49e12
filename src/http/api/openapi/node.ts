import type { Cleared } from '../../../maintenance/clearing.js';
import {
  API_ERRORS,
  BODY_ERRORS,
  COUNT,
  DATABASE_ERRORS,
  FLAG,
  jsonAnswer,
  jsonBody,
  listOf,
  named,
  objectOf,
  oneOf,
  parameter,
  problems,
  TEXT,
} from './parts.js';

const tags = ['Farm'];
const scope = named('Scope');

function health(description: string, status: string): object {
  return jsonAnswer(description, objectOf({ status: oneOf(status), node: TEXT }));
}

export const NODE_PATHS = {
  '/api/farm': {
    get: {
      operationId: 'getFarm',
      summary: 'List the nodes, with their health and counts',
      tags,
      responses: {
        200: jsonAnswer('The nodes.', objectOf({ scope, nodes: listOf(named('Node')) })),
        ...problems(API_ERRORS),
      },
    },
  },

  '/api/farm/nodes/{name}': {
    parameters: [parameter('path', 'name', "The node's name.")],
    delete: {
      operationId: 'removeNode',
      summary: 'Take a node that is down off the list',
      tags,
      description:
        'A node that is not down is refused. One that was removed is listed again if it comes back.',
      responses: {
        204: { description: 'It is removed.' },
        ...problems(API_ERRORS, 'invalid-parameter', 'not-found', 'upgrade-pending'),
      },
    },
  },

  '/api/cache/clear': {
    post: {
      operationId: 'clearCache',
      summary: 'Drop cached copies on every node',
      tags,
      description: 'Drops the copies of the files that meet every condition given, and so all when none is.',
      requestBody: jsonBody({
        before: {
          ...TEXT,
          description: 'Last modified before this ISO 8601 date or time. UTC unless it says.',
        },
        contentType: { ...TEXT, description: 'Such as `image/png` or `image/*`.' },
        fileGuid: TEXT,
      }),
      responses: {
        200: jsonAnswer(
          'This node has cleared, and the others follow within seconds.',
          objectOf<Cleared>({
            scope,
            node: { ...TEXT, description: 'The node that answered.' },
            evicted: { ...COUNT, description: 'The number of files whose copies that node dropped.' },
            matched: {
              ...FLAG,
              description:
                'False if no stored file meets the conditions, so that no node has anything to drop.',
            },
          }),
        ),
        ...problems(BODY_ERRORS, 'invalid-file-guid', 'database-full'),
      },
    },
  },

  '/metrics': {
    get: {
      operationId: 'getMetrics',
      summary: "Read this node's metrics",
      tags,
      responses: {
        200: { description: 'Prometheus text.', content: { 'text/plain': { schema: TEXT } } },
        ...problems(API_ERRORS),
      },
    },
  },

  '/healthz': {
    get: {
      operationId: 'getHealth',
      summary: 'Ask whether this node is alive',
      tags,
      security: [],
      responses: { 200: health('It is.', 'alive') },
    },
  },

  '/readyz': {
    get: {
      operationId: 'getReadiness',
      summary: 'Ask whether this node can serve',
      tags,
      security: [],
      responses: {
        200: health('It reaches the database, and is not stopping.', 'ready'),
        ...problems(DATABASE_ERRORS, 'draining'),
      },
    },
  },

  '/openapi.json': {
    get: {
      operationId: 'getDescription',
      summary: 'Read this description',
      tags,
      security: [],
      responses: { 200: jsonAnswer('OpenAPI 3.1.', { type: 'object' }) },
    },
  },
};
