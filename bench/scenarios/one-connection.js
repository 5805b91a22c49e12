import { join } from 'node:path';
import { CORES } from '../harness/cores.js';
import { ROOT } from '../harness/programs.js';
import { startWarmNode } from '../harness/race.js';
import { interleave, ratios } from '../harness/rounds.js';
import { startServer } from '../harness/server.js';
import { KiB } from '../harness/sizes.js';
import { load } from '../harness/wrk.js';

const MILLISECONDS_AWAY = 5;

/** A SQLite file is never away. */
async function atDistance(scope, database) {
  if (database.engine === 'sqlite') return database;
  const address = new URL(database.address);
  const program = join(ROOT, 'bench/programs/distance.js');
  const command = (port) => [process.execPath, program, port, address.port, MILLISECONDS_AWAY];
  address.port = new URL(
    (await startServer(scope, 'the relay', command, { cores: CORES.database })).url,
  ).port;
  return { ...database, address: address.href };
}

export default {
  name: 'one-connection',
  rounds: 5,
  rows: [{ work: `One connection, PostgreSQL ${MILLISECONDS_AWAY} ms away: median latency`, atMost: 1.5 }],
  async run(context) {
    const { scope } = context;
    const database = await atDistance(scope, await context.openDatabase());
    const contenders = {};
    for (const flags of [[], ['--max-stale', '1h', '--lease', '0']]) {
      const { node, request } = await startWarmNode(context, { size: 16 * KiB, database, flags });
      // One connection would take many times as long to warm the compiler up.
      await load(scope, node, request, { seconds: 2 });
      contenders[flags.slice(0, 2).join(' ') || 'blobfarm'] = async (options) => {
        const figures = await load(scope, node, request, { ...options, connections: 1 });
        return { ...figures, time: figures.p50 };
      };
    }
    const sides = await interleave({ ...context, warmUp: 0 }, contenders);
    return [{ values: ratios(...sides, 'time'), against: '--max-stale 1h', sides }];
  },
};
