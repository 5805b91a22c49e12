import { startWarmNode } from '../harness/race.js';
import { interleave, valuesOf } from '../harness/rounds.js';
import { KiB } from '../harness/sizes.js';
import { insist } from '../harness/verify.js';
import { load } from '../harness/wrk.js';

export default {
  name: 'queries',
  engines: ['postgres'],
  rounds: 3,
  rows: [{ work: 'Queries for 1,000 warm requests', atMost: 100, unit: 'queries' }],
  async run(context) {
    // The database does the counting, so heartbeats and every other statement are included.
    const database = await context.openDatabase({ shared_preload_libraries: 'pg_stat_statements' });
    await database.query('CREATE EXTENSION pg_stat_statements');
    const { node, request } = await startWarmNode(context, { size: 16 * KiB, database });

    const sides = await interleave(context, {
      async blobfarm(options) {
        await database.query('SELECT pg_stat_statements_reset()');
        const figures = await load(context.scope, node, request, options);
        const [{ calls }] = await database.query(`
          SELECT sum(calls)::int AS calls FROM pg_stat_statements WHERE query NOT LIKE '%pg_stat_statements%'`);
        insist(calls > 0, 'the database was never asked');
        return { ...figures, queries: (1000 * calls) / figures.requests };
      },
    });
    return [{ values: valuesOf(sides[0], 'queries'), sides }];
  },
};
