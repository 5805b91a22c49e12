import type { Log } from '../blob/log.js';
import { DAY, MINUTE, SECOND } from '../blob/quantities.js';
import { dateOf, readClock, type Database } from '../database/database.js';
import { sql } from '../database/sql.js';
import { parseNodeReport, type NodeReport } from '../metrics/report.js';

export const HEARTBEAT_INTERVAL = 2 * SECOND;
const DOWN_AFTER = 5 * HEARTBEAT_INTERVAL;
const FORGOTTEN_AFTER = DAY;

/** The farm's nodes in BlobfarmNodes. All times are the database's. */
export class Roster {
  /** What the last heartbeat wrote. */
  private written: string | undefined;
  private warnedAt = -Infinity;

  constructor(
    private readonly database: Database,
    private readonly log: Log,
  ) {}

  /** One statement, as long as the row is as the last heartbeat left it. */
  async beat(report: NodeReport): Promise<void> {
    const { database, written } = this;
    const { now } = database.dialect;
    const text = JSON.stringify(report);
    const update = sql`UPDATE BlobfarmNodes SET LastSeenDate = ${now}, Report = ${text} WHERE Name = ${report.name}`;
    if (written === undefined || (await database.execute(sql`${update} AND Report = ${written}`)) === 0) {
      // At the start, another's row is what this node's last run left behind.
      if (written !== undefined) await this.warnOfNamesake(report);
      if ((await database.execute(update)) === 0) {
        await database.execute(sql`
          INSERT INTO BlobfarmNodes (Name, LastSeenDate, Report) VALUES (${report.name}, ${now}, ${text})`);
      }
    }
    this.written = text;
  }

  async leave(name: string): Promise<void> {
    await this.database.execute(sql`DELETE FROM BlobfarmNodes WHERE Name = ${name}`);
  }

  async list(): Promise<NodeReport[]> {
    const rows = await this.database.query(sql`
      SELECT LastSeenDate AS last_seen_date, Report AS report, ${this.database.dialect.now} AS clock
      FROM BlobfarmNodes`);
    return rows.map((row) => {
      const report = parseNodeReport(String(row.report));
      const lastSeen = dateOf(row.last_seen_date);
      const isSilent = dateOf(row.clock).getTime() - lastSeen.getTime() > DOWN_AFTER;
      return { ...report, health: isSilent ? 'down' : report.health, lastSeenDate: lastSeen.toISOString() };
    });
  }

  async forgetTheDead(): Promise<void> {
    const now = await readClock(this.database, this.database.dialect);
    await this.database.execute(sql`
      DELETE FROM BlobfarmNodes WHERE LastSeenDate < ${new Date(now.getTime() - FORGOTTEN_AFTER)}`);
  }

  private async warnOfNamesake(own: NodeReport): Promise<void> {
    if (performance.now() - this.warnedAt < 10 * MINUTE) return;
    const [row] = await this.database.query(
      sql`SELECT Report AS report FROM BlobfarmNodes WHERE Name = ${own.name}`,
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
