import { spawnSync } from 'node:child_process';
import { familyOf, statusOf } from './processes.js';

/** Read once, before this process is pinned. */
const allowed = (statusOf('self', 'Cpus_allowed_list') ?? '0').split(',').flatMap((range) => {
  const [first, last = first] = range.split('-').map(Number);
  return Array.from({ length: last - first + 1 }, (_, index) => first + index);
});

/** As taskset takes them. With two cores, the scheduler places the database. */
export const CORES = {
  count: allowed.length,
  server: String(allowed[0]),
  client: String(allowed[1]),
  database: String(allowed[2] ?? allowed),
};

/** Whatever the process starts later inherits its cores. */
export function pin(pid, cores) {
  for (const member of familyOf(pid)) {
    const { status, stderr } = spawnSync('taskset', ['--all-tasks', '--cpu-list', '--pid', cores, member]);
    // A child may have ended meanwhile.
    if (status !== 0 && member === pid) throw new Error(`Cannot pin process ${pid}: ${stderr}`);
  }
}
