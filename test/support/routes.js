import { consoleRoutes } from '../../dist/http/console/routes.js';
import { buildWorker } from '../../dist/node/build-worker.js';
import { readSettings } from '../../dist/node/settings.js';

/** `get /api/files/{fileGuid}`, for each route of an Express router and of the routers within it. */
function routesOf({ stack }) {
  return stack.flatMap(({ route, handle }) => {
    if (!route) return handle.stack ? routesOf(handle) : [];
    const path = String(route.path).replace(/[:*](\w+)/g, '{$1}');
    return Object.keys(route.methods)
      .filter((method) => method !== '_all')
      .map((method) => `${method} ${path}`);
  });
}

/** Every route of a node's router, and those of them that are the console's. */
export function realRoutes() {
  const settings = readSettings(() => [], String);
  const { router } = buildWorker({ settings, nodeName: 'unused', tokens: ['unused'], store: {} });
  return { all: [...new Set(routesOf(router))], pages: routesOf(consoleRoutes({ files: {} }, settings)) };
}
