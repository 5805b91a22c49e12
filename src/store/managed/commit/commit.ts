import { newId } from '../../../blob/id.js';
import { SECOND } from '../../../blob/quantities.js';
import { AnswerLost, Guard, type Step } from '../../../database/batch.js';
import { RIDE_OUT, type Committer } from '../../../database/database.js';
import { deadlineIn, STATEMENT_TIMEOUT } from '../../../database/server/deadline.js';
import { inGroups, join, sql, type Statement } from '../../../database/sql.js';
import { Overtaken } from '../../failures.js';
import type { Committed } from '../../store.js';
import { decideAll, type CommitRequest } from './decide.js';
import { placeStepsOf, ShareSpent } from './places.js';
import { filesThatMayExist, guardsOf, readState } from './state.js';
import { addToCount, stepsOf, type CommitParts } from './steps.js';

/** A failover loses one answer. More would be a network that loses them all. */
const MAX_LOST_ANSWERS = 3;

/** A longer wait would keep one of the few connections from writes to other files. The queue tries again. */
const LOCK_WAIT = SECOND / 4;

class AlreadyCommitted extends Error {}

/**
 * Every change to files is this. It reads and decides, so a request that is refused leaves the others in its group
 * alone. Then one batch locks the files, proves that they are still as they were read, and writes.
 */
export async function commitGroup(
  database: Committer,
  parts: CommitParts,
  group: readonly CommitRequest[],
  lastSteps: readonly Step[] = [],
): Promise<PromiseSettledResult<Committed[]>[]> {
  const { dialect } = database;
  const writes = group.flatMap((request) => request.writes);
  const fileGuids = filesThatMayExist(writes);
  const noticeIds = group.flatMap((request) => request.noticeIds ?? []);
  let takesAllSlots = false;
  for (const deadline = deadlineIn(STATEMENT_TIMEOUT); ;) {
    const state = await readState(database, writes, noticeIds);
    const outcomes = decideAll(state, group);
    const changes = outcomes.flatMap((outcome) => (outcome.status === 'fulfilled' ? outcome.value : []));
    if (changes.length === 0) return outcomes;
    const places = placeStepsOf(dialect, state.places, changes, takesAllSlots);
    const steps = [
      ...guardsOf(dialect, state, fileGuids),
      ...places.guards,
      ...stepsOf(dialect, changes, parts),
      ...places.counts,
      ...lastSteps,
    ];
    try {
      await exactlyOnce(database, [...fileGuids, ...places.locks], steps, hasLanded(changes));
      for (const { after } of changes) if (after) parts.staging.forget(after.content.id);
      return outcomes;
    } catch (error) {
      if (!(error instanceof Overtaken) || performance.now() > deadline) throw error;
      takesAllSlots ||= error instanceof ShareSpent;
    }
  }
}

/** A batch whose answer was lost is sent again, and first looks for its own work. */
async function exactlyOnce(
  database: Committer,
  names: readonly string[],
  steps: readonly Step[],
  landed: Statement,
): Promise<void> {
  // A lock of its own makes the second try wait for the first, even where the files are new and need none.
  const locks = [...names, newId()];
  const notYet = new Guard(sql`NOT (${landed})`, () => new AlreadyCommitted());
  for (let lost = 0; ; lost++) {
    try {
      if (lost === 0) await database.batch(locks, steps, { ...RIDE_OUT, lockWait: LOCK_WAIT });
      else await database.batch(locks, [notYet, ...steps], RIDE_OUT);
      return;
    } catch (error) {
      if (error instanceof AlreadyCommitted) break;
      if (!(error instanceof AnswerLost) || lost === MAX_LOST_ANSWERS) throw error;
    }
  }
  // It may be on the primary alone. A later write that the standby confirms vouches for it too.
  await database.batch([], [addToCount(database.dialect, 0)], RIDE_OUT);
}

/** A condition. The changes are made all or none, so one new version proves them. */
function hasLanded(changes: readonly Committed[]): Statement {
  const made = changes.find(({ after }) => after)?.after;
  if (!made) {
    const fileGuids = inGroups(changes.map(({ fileGuid }) => fileGuid))[0] ?? [];
    return sql`NOT EXISTS (SELECT 1 FROM BlobfarmFiles WHERE FileGuid IN (${join(fileGuids, ', ')}))`;
  }
  const isIt = sql`WHERE FileGuid = ${made.fileGuid} AND Version = ${made.version}`;
  return sql`EXISTS (SELECT 1 FROM BlobfarmFiles ${isIt}) OR EXISTS (SELECT 1 FROM BlobfarmVersions ${isIt})`;
}
