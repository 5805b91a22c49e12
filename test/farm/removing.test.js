import { describe, expect, it, onTestFinished } from 'vitest';
import { sql } from '../../src/database/sql.js';
import { engines } from '../support/databases.js';
import { eventually } from '../support/eventually.js';
import { startNode } from '../support/node.js';
import { freshDatabase, storeOn } from '../support/stores.js';
import { addDeadNode, healthsOf } from './dead-node.js';
import { whenReady } from './helpers.js';

const NAME = "web/2's ?";

describe.for(engines)('removing a node on $name', (engine) => {
  if (engine.skip) return it.skip('needs the server');

  it('takes one that is down off the list until it comes back, and refuses any other', async () => {
    const database = await freshDatabase(engine);
    const workers = engine.id === 'sqlite' ? 2 : 1;
    const node = await whenReady(startNode({ database: database.address, nodeName: 'web-1', workers }));
    onTestFinished(() => node.stop());
    const remove = async (name) => {
      const { status, json } = await node.api('DELETE', `/api/farm/nodes/${encodeURIComponent(name)}`);
      return [status, json?.code];
    };
    const dead = await addDeadNode(node, NAME);
    const { ownTables } = await storeOn(database);
    await ownTables.execute(sql`
      INSERT INTO BlobfarmNodes (Name, LastSeenDate, Report)
      VALUES (${'earlier'}, ${new Date(Date.now() - 60_000)}, ${JSON.stringify({ name: 'earlier' })})`);

    expect(await remove(NAME)).toEqual([204, undefined]);
    expect(await remove(NAME)).toEqual([404, 'not-found']);
    expect(await remove('web-1')).toEqual([400, 'invalid-parameter']);
    expect(await remove('earlier')).toEqual([409, 'upgrade-pending']);
    expect(await healthsOf(node)).toEqual({ 'web-1': 'up', earlier: 'down' });

    const back = await dead.restart();
    onTestFinished(() => back.kill());
    await eventually(() => healthsOf(node)).toMatchObject({ [NAME]: 'up' });
    expect(await remove(NAME)).toEqual([400, 'invalid-parameter']);
  });
});
