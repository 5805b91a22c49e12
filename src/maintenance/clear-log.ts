import { createHash } from 'node:crypto';
import { DAY, MINUTE } from '../blob/quantities.js';
import { dateOf, readClock, type Database } from '../database/database.js';
import { sql } from '../database/sql.js';
import type { ClearFilter, Clearing } from './clearing.js';

/** A node that was away for longer keeps its copies, which are still checked before every use. */
const KEPT_FOR = 30 * DAY;

/** A clearing is dated before it commits, so each look goes back this far into the last one. */
const OVERLAP = MINUTE;

/** Gives the number of files that it evicted. */
type Clear = (clearings: Clearing[]) => Promise<number>;

/** The farm's clearings in BlobfarmClearings: a row for each filter, with the last time that it was given. */
export class ClearLog {
  /** The date at which each recent filter was last carried out here. */
  private readonly done = new Map<string, number>();
  /** The filters that `add` is carrying out. If a look took one up as well, `add` would count too few files. */
  private readonly underWay = new Set<string>();
  private lookedAt: Date | undefined;

  constructor(private readonly database: Database) {}

  /** Tells the other nodes, and has `clear` carry it out here. */
  async add(filter: ClearFilter, clear: Clear): Promise<number> {
    const text = JSON.stringify(filter);
    const id = createHash('sha256').update(text).digest('hex');
    const date = await readClock(this.database, this.database.dialect);
    const steps = [
      sql`DELETE FROM BlobfarmClearings WHERE FilterId = ${id} OR ClearedDate < ${new Date(date.getTime() - KEPT_FOR)}`,
      sql`INSERT INTO BlobfarmClearings (FilterId, Conditions, ClearedDate) VALUES (${id}, ${text}, ${date})`,
    ];
    this.underWay.add(id);
    try {
      await this.database.batch(['clearings'], steps);
      const evicted = await clear([{ filter, at: Date.now() }]);
      this.done.set(id, date.getTime());
      return evicted;
    } finally {
      this.underWay.delete(id);
    }
  }

  /** Has `clear` carry out what is new since the last call; the first time, all that is on record. */
  async catchUp(clear: Clear): Promise<void> {
    const since = new Date(this.lookedAt ? this.lookedAt.getTime() - OVERLAP : 0);
    const rows = await this.database.query(sql`
      SELECT FilterId AS id, Conditions AS conditions, ClearedDate AS cleared_date, ${this.database.dialect.now} AS clock
      FROM BlobfarmClearings WHERE ClearedDate >= ${since}`);
    const arrivedAt = Date.now();
    const found = rows
      .map((row) => ({ row, id: String(row.id), date: dateOf(row.cleared_date).getTime() }))
      .filter(({ id }) => !this.underWay.has(id));

    await clear(
      found
        .filter(({ id, date }) => this.done.get(id) !== date)
        // By its age, since the database's clock and this machine's need not agree.
        .map(({ row, date }) => ({
          filter: JSON.parse(String(row.conditions)) as ClearFilter,
          at: arrivedAt - (dateOf(row.clock).getTime() - date),
        })),
    );
    for (const [id, date] of this.done) if (date < since.getTime()) this.done.delete(id);
    for (const { id, date } of found) this.done.set(id, date);
    if (rows[0]) this.lookedAt = dateOf(rows[0].clock);
  }
}
