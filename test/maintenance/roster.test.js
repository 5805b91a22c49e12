import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { sql } from '../../src/database/sql.js';
import { Roster } from '../../src/maintenance/roster.js';
import { nodesBefore } from '../../src/store/managed/earlier-nodes.js';
import { SCHEMA_VERSION } from '../../src/store/managed/migrate.js';
import { engines } from '../support/databases.js';
import { freshDatabase, storeOn } from '../support/stores.js';

describe.for(engines)('nodes of an earlier release on $name', (engine) => {
  if (engine.skip) return it.skip('needs the server');

  it('are not hidden by a namesake, and are forgotten only by a node that could have heard them', async () => {
    const { ownTables } = await storeOn(await freshDatabase(engine));
    for (const [name, minutesAgo] of [
      ['draining', 0],
      ['cut off', 4],
      ['killed', 6],
    ]) {
      await ownTables.execute(sql`
        INSERT INTO BlobfarmNodes (Name, LastSeenDate, Report)
        VALUES (${name}, ${new Date(Date.now() - minutesAgo * 60_000)}, ${JSON.stringify({ name })})`);
    }
    const roster = new Roster(ownTables, console);
    const beat = () => roster.beat({ name: 'draining', schema: SCHEMA_VERSION, health: 'up' });
    const earlier = async () => {
      await roster.forgetTheDead();
      return (await nodesBefore(ownTables, SCHEMA_VERSION)).map(({ name }) => name).sort();
    };
    let now = performance.now();
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => now);
    onTestFinished(() => clock.mockRestore());

    await beat();
    expect(await earlier()).toEqual(['cut off', 'draining', 'killed']);
    for (let beats = 0; beats < 6; beats++) await beat((now += 2000));
    expect(await earlier()).toEqual(['cut off', 'draining']);
    expect((await roster.list()).filter(({ name }) => name === 'draining')).toMatchObject([
      { schema: SCHEMA_VERSION },
    ]);
  });
});
