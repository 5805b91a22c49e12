import { randomBytes } from 'node:crypto';
import { raceCaches, raceOnMix } from '../harness/race.js';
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

function large(name, work, size, stretch) {
  const options = { size, tier: 'disk', peers: [startNginx], byCpu: true };
  return {
    name,
    needs: ['nginx'],
    rounds: 5,
    rows: [{ work, atLeast: 0.8 }],
    run: async (context) => [await raceCaches({ ...context, seconds: context.seconds * stretch }, options)],
  };
}

const many = {
  ...warm('warm-500', '500 warm files of 16 KiB, at random'),
  async run(context) {
    const bodies = Array.from({ length: 500 }, () => randomBytes(16 * KiB));
    return [await raceOnMix(context, { count: bodies.length, bodies, weightOf: () => 1 })];
  },
};

export default [
  warm('warm-16k', 'Warm 16 KiB', { size: 16 * KiB }),
  warm('warm-304', '304 Not Modified', { size: 16 * KiB, adapt: conditional }),
  many,
  large('warm-1m', 'Warm 1 MiB', MiB, 1),
  // One answer for each connection is a gigabyte, so the turns are longer.
  large('warm-16m', 'Warm 16 MiB', 16 * MiB, 2),
];
