import { BlobfarmError, quoted } from '../blob/errors.js';
import type { Log } from '../blob/log.js';
import { DAY, MINUTE, SECOND } from '../blob/quantities.js';
import { dateOf, readClock, type Database } from '../database/database.js';
import { sql, type Statement } from '../database/sql.js';
import { parseNodeReport, type NodeReport } from '../metrics/report.js';
import { MAY_RETURN_FOR, nodesBefore } from '../store/managed/earlier-nodes.js';
import { SCHEMA_VERSION } from '../store/managed/migrate.js';

export const HEARTBEAT_INTERVAL = 2 * SECOND;
const DOWN_AFTER = 5 * HEARTBEAT_INTERVAL;
const FORGOTTEN_AFTER = DAY;

/** The farm's nodes in BlobfarmNodes. All times are the database's. */
export class Roster {
  /** What the last heartbeat wrote. */
  private written: string | undefined;
  private warnedAt = -Infinity;
  /** The first and the last of the heartbeats that this node has written without a gap. */
  private streak = { from: Infinity, to: -Infinity };

  constructor(
    private readonly database: Database,
    private readonly log: Log,
  ) {}

  /** One statement, as long as the row is as the last heartbeat left it. */
  async beat(report: NodeReport): Promise<void> {
    const { database, written } = this;
    const { now } = database.dialect;
    const text = JSON.stringify(report);
    const update = sql`UPDATE BlobfarmNodes SET LastSeenDate = ${now}, Report = ${text} WHERE Name = ${keyOf(report.name)}`;
    if (written === undefined || (await database.execute(sql`${update} AND Report = ${written}`)) === 0) {
      // At the start, another's row is what this node's last run left behind.
      if (written !== undefined) await this.warnOfNamesake(report);
      if ((await database.execute(update)) === 0) {
        await database.execute(sql`
          INSERT INTO BlobfarmNodes (Name, LastSeenDate, Report) VALUES (${keyOf(report.name)}, ${now}, ${text})`);
      }
    }
    this.written = text;
    const to = performance.now();
    this.streak = { from: to - this.streak.to > 2 * HEARTBEAT_INTERVAL ? to : this.streak.from, to };
  }

  async leave(name: string): Promise<void> {
    await this.database.execute(sql`DELETE FROM BlobfarmNodes WHERE Name = ${keyOf(name)}`);
  }

  async list(): Promise<NodeReport[]> {
    const rows = await this.database.query(sql`
      SELECT LastSeenDate AS last_seen_date, Report AS report, ${this.database.dialect.now} AS clock
      FROM BlobfarmNodes ORDER BY LastSeenDate`);
    const nodes = rows.map((row): NodeReport => {
      const report = parseNodeReport(String(row.report));
      const lastSeen = dateOf(row.last_seen_date);
      const isSilent = dateOf(row.clock).getTime() - lastSeen.getTime() > DOWN_AFTER;
      return { ...report, health: isSilent ? 'down' : report.health, lastSeenDate: lastSeen.toISOString() };
    });
    // Of a name's rows under two releases, the one that was written last.
    return [...new Map(nodes.map((node) => [node.name, node])).values()];
  }

  /** Removes a node's row, unless it has sent a heartbeat since it was listed. */
  async forget({ name, schema, lastSeenDate }: NodeReport): Promise<void> {
    // Such a node may only be cut off, and its row is what keeps the others from using what it does not know.
    if (schema < SCHEMA_VERSION) {
      throw new BlobfarmError(
        'upgrade-pending',
        `${quoted(name)} runs an earlier release, and the farm must be sure that it has gone. ` +
          `It leaves the list by itself about ${MAY_RETURN_FOR / MINUTE} minutes after its last heartbeat.`,
      );
    }
    const nextHeartbeat = new Date(Date.parse(lastSeenDate) + HEARTBEAT_INTERVAL);
    await this.database.execute(sql`
      DELETE FROM BlobfarmNodes WHERE Name = ${keyOf(name, schema)} AND LastSeenDate < ${nextHeartbeat}`);
  }

  async forgetTheDead(): Promise<void> {
    const { database, streak } = this;
    const now = (await readClock(database, database.dialect)).getTime();
    const silentFor = (time: number): Statement =>
      sql`FROM BlobfarmNodes WHERE LastSeenDate < ${new Date(now - time)}`;
    await database.execute(sql`DELETE ${silentFor(FORGOTTEN_AFTER)}`);

    // Features wait for the rows of earlier releases to go. But right after an outage, every node looks dead.
    if (streak.to - streak.from < DOWN_AFTER || performance.now() - streak.to > 2 * HEARTBEAT_INTERVAL)
      return;
    for (const { key } of await nodesBefore(database, SCHEMA_VERSION)) {
      await database.execute(sql`DELETE ${silentFor(MAY_RETURN_FOR)} AND Name = ${key}`);
    }
  }

  private async warnOfNamesake(own: NodeReport): Promise<void> {
    if (performance.now() - this.warnedAt < 10 * MINUTE) return;
    const [row] = await this.database.query(
      sql`SELECT Report AS report FROM BlobfarmNodes WHERE Name = ${keyOf(own.name)}`,
    );
    const other = row && parseNodeReport(String(row.report));
    // A node may start before the one that it replaces has finished draining.
    if (other?.health !== 'up' || own.health !== 'up' || other.startedDate === own.startedDate) return;
    this.warnedAt = performance.now();
    this.log.warn(
      { node: own.name },
      'Another node has the same name, so the farm shows the two as one. Give each its own --node-name, or none.',
    );
  }
}

/** A node may start while the earlier release that it replaces is still draining, and must not hide that one's row. */
function keyOf(name: string, schema = SCHEMA_VERSION): string {
  return `${name} (schema ${schema})`;
}
