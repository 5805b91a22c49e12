import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { startPostgres } from '../../test/support/postgres-server.js';
import { CORES, pin } from '../harness/cores.js';

/** Every commit is flushed, and memory and the log are sized as for a small production server. */
const SETTINGS = {
  fsync: 'on',
  synchronous_commit: 'on',
  full_page_writes: 'on',
  max_connections: 100,
  shared_buffers: '1GB',
  maintenance_work_mem: '256MB',
  max_wal_size: '4GB',
  random_page_cost: 1.1,
};

/** A server of its own for each scenario, so that none inherits another's vacuuming or checkpoints. */
export async function openPostgres(scope, settings = {}) {
  let data;
  const starting = startPostgres({
    settings: { ...SETTINGS, ...settings },
    prepare: (folder) => void (data = folder),
  });
  scope.defer(async () => (await starting).stop());
  const { address, query } = await (await starting).createDatabase();
  const pid = Number.parseInt(readFileSync(join(data, 'postmaster.pid'), 'utf8'));
  pin(pid, CORES.database);
  return {
    engine: 'postgres',
    address,
    pid,
    query,
    async settle() {
      await query('CHECKPOINT');
      execFileSync('sync', ['--file-system', data]);
    },
  };
}
