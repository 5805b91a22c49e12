import { DAY, SECOND } from '../blob/quantities.js';
import { dateOf, readClock, type Database } from '../store/database.js';
import { sql } from '../store/sql.js';
import type { NodeReport } from './report.js';

export const HEARTBEAT_INTERVAL = 2 * SECOND;
const DOWN_AFTER = 5 * HEARTBEAT_INTERVAL;
const FORGOTTEN_AFTER = DAY;

/** The farm's nodes in BlobfarmNodes. All times are the database's. */
export class Roster {
  constructor(private readonly database: Database) {}

  async beat(report: NodeReport): Promise<void> {
    const { now } = this.database.dialect;
    const text = JSON.stringify(report);
    const updated = await this.database.execute(sql`
      UPDATE BlobfarmNodes SET LastSeenDate = ${now}, Report = ${text} WHERE Name = ${report.name}`);
    if (updated > 0) return;
    await this.database.execute(sql`
      INSERT INTO BlobfarmNodes (Name, LastSeenDate, Report) VALUES (${report.name}, ${now}, ${text})`);
  }

  async leave(name: string): Promise<void> {
    await this.database.execute(sql`DELETE FROM BlobfarmNodes WHERE Name = ${name}`);
  }

  async list(): Promise<NodeReport[]> {
    const rows = await this.database.query(sql`
      SELECT LastSeenDate AS last_seen_date, Report AS report, ${this.database.dialect.now} AS clock
      FROM BlobfarmNodes`);
    return rows.map((row) => {
      const report = JSON.parse(String(row.report)) as NodeReport;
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
}
