import { raceCaches } from '../harness/race.js';
import { KiB } from '../harness/sizes.js';
import { startNginx } from '../peers/nginx.js';

const OPTIONS = { size: 16 * KiB, tier: 'disk', flags: ['--memory-cache-size', '0'], peers: [startNginx] };

export default {
  name: 'disk-16k',
  needs: ['nginx'],
  rounds: 5,
  rows: [{ work: 'Disk tier, 16 KiB', atLeast: 0.4 }],
  run: async (context) => [await raceCaches(context, OPTIONS)],
};
