import { raceCaches } from '../harness/race.js';
import { KiB, MiB } from '../harness/sizes.js';
import { startNginx } from '../peers/nginx.js';

function disk(name, work, atLeast, size, stretch = 1) {
  const options = { size, tier: 'disk', flags: ['--memory-cache-size', '0'], peers: [startNginx] };
  return {
    name,
    needs: ['nginx'],
    rows: [{ work, atLeast }],
    run: async (context) => [await raceCaches({ ...context, seconds: context.seconds * stretch }, options)],
  };
}

export default [
  disk('disk-16k', 'Disk tier, 16 KiB', 0.4, 16 * KiB),
  { ...disk('disk-1m', 'Disk tier, 1 MiB', 0.65, MiB), rounds: 5 },
  // One answer for each connection is a gigabyte, so the turns are longer.
  { ...disk('disk-16m', 'Disk tier, 16 MiB', 0.65, 16 * MiB, 2), rounds: 5 },
];
