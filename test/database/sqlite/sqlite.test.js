import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { sql } from '../../../src/database/sql.js';
import { openSqlite } from '../../../src/database/sqlite/open.js';
import { BUSY_TIMEOUT } from '../../../src/database/sqlite/sqlite-database.js';
import { gate, temporaryFolder } from '../../support/stores.js';

it('refuses a write that has waited too long for its turn, and takes the next', async () => {
  const path = join(await temporaryFolder(), 'test.db');
  const database = await openSqlite({ engine: 'sqlite', path }, { access: 'create' });
  onTestFinished(() => database.close());
  await database.execute(sql`CREATE TABLE Notes (Note TEXT)`);
  const write = (note) => database.execute(sql`INSERT INTO Notes VALUES (${note})`);

  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => vi.useRealTimers());
  const [locked, unlocked] = [gate(), gate()];
  const holding = database.transaction(['notes'], () => {
    locked.open();
    return unlocked.opened;
  });
  await locked.opened;
  const overdue = expect(write('overdue')).rejects.toMatchObject({ code: 'database-unavailable' });
  vi.advanceTimersByTime(BUSY_TIMEOUT);
  const inTime = write('in time');
  unlocked.open();

  await Promise.all([holding, overdue, inTime]);
  expect(await database.query(sql`SELECT Note FROM Notes`)).toEqual([{ Note: 'in time' }]);
});
