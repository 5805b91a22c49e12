import { raceCaches } from '../harness/race.js';
import { KiB, MiB } from '../harness/sizes.js';
import { startNginx } from '../peers/nginx.js';
import { startVarnish } from '../peers/varnish.js';

function warm(name, work, options) {
  return {
    name,
    needs: ['nginx', 'varnishd'],
    rows: [{ work, atLeast: 1 }],
    run: async (context) => [await raceCaches(context, { peers: [startNginx, startVarnish], ...options })],
  };
}

async function conditional({ path }, node) {
  const headers = { 'If-None-Match': (await node.request(path)).headers.etag };
  return { path, headers, status: 304, body: Buffer.alloc(0), tier: 'client' };
}

export default [
  warm('warm-16k', 'Warm 16 KiB', { size: 16 * KiB }),
  warm('warm-304', '304 Not Modified', { size: 16 * KiB, adapt: conditional }),
  { ...warm('warm-1m', 'Warm 1 MiB', { size: MiB }), rounds: 5 },
];
