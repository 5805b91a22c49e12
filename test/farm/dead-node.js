import { randomUUID } from 'node:crypto';
import { sql } from '../../src/database/sql.js';
import { Roster } from '../../src/maintenance/roster.js';
import { eventually } from '../support/eventually.js';
import { startNode } from '../support/node.js';
import { storeOn } from '../support/stores.js';
import { farmOf } from './helpers.js';

export async function healthsOf(node) {
  return Object.fromEntries((await farmOf(node)).nodes.map(({ name, health }) => [name, health]));
}

/** Joins a node to the farm and kills it. Its last heartbeat is set back, which saves waiting ten seconds. */
export async function addDeadNode(survivor, nodeName) {
  const node = await startNode({ database: survivor.database, nodeName });
  await eventually(() => healthsOf(survivor)).toMatchObject({ [nodeName]: 'up' });
  await node.kill();
  const { ownTables } = await storeOn({ address: survivor.database });
  await eventually(async () => {
    await backdate(ownTables, nodeName);
    return healthsOf(survivor);
  }).toMatchObject({ [nodeName]: 'down' });
  return node;
}

/** Only the row that such a node leaves behind. Gives its name. */
export async function listDeadNode(survivor) {
  const { ownTables } = await storeOn({ address: survivor.database });
  const report = { ...(await farmOf(survivor)).nodes[0], name: randomUUID() };
  await new Roster(ownTables, console).beat(report);
  await backdate(ownTables, report.name);
  return report.name;
}

function backdate(database, nodeName) {
  return database.execute(sql`
    UPDATE BlobfarmNodes SET LastSeenDate = ${new Date(Date.now() - 60_000)} WHERE Name LIKE ${`${nodeName}%`}`);
}
