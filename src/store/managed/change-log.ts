import type { FileGuid } from '../../blob/file-guid.js';
import type { LocalReader, Row } from '../../database/database.js';
import { sql } from '../../database/sql.js';
import type { ChangeLog } from '../store.js';

const NOTHING: readonly FileGuid[] = [];
const ENTRIES = sql`SELECT Position AS position, FileGuid AS file_guid, Token AS token FROM BlobfarmChanges`;

/** Rebuilding a table by hand drops its triggers, and the log would then be silent for good. */
const HAS_TRIGGERS = sql`
  (SELECT COUNT(*) FROM sqlite_schema WHERE tbl_name = 'BlobfarmFiles' AND name GLOB 'BlobfarmChangesOf*') = 3`;

/** Follows BlobfarmChanges on SQLite. While nothing is committed, a poll is one PRAGMA. */
export class SqliteChangeLog implements ChangeLog {
  readonly kind = 'change-log';
  private mark: number | undefined;
  private last: Row | undefined;

  constructor(private readonly reader: LocalReader) {}

  poll(): readonly FileGuid[] | 'all' {
    try {
      // Read before the log, so that a commit in between leads to one more look.
      const mark = this.reader.changeMark();
      if (mark === this.mark) return NOTHING;
      this.mark = mark;
      return this.readOn();
    } catch {
      // The check that follows says what is wrong. A restored backup may simply be from before the log.
      this.mark = this.last = undefined;
      return 'all';
    }
  }

  private readOn(): FileGuid[] | 'all' {
    const { reader, last } = this;
    const entries = last
      ? reader.query(
          sql`${ENTRIES} WHERE Position >= ${Number(last.position)} AND ${HAS_TRIGGERS} ORDER BY Position`,
        )
      : [];
    if (last && entries[0]?.token === last.token) {
      this.last = entries.at(-1);
      return entries.slice(1).map((entry) => entry.file_guid as FileGuid);
    }
    // The entry that was read last has gone: the log has moved on too far, or a backup was restored.
    [this.last] = reader.query(sql`${ENTRIES} ORDER BY Position DESC LIMIT 1`);
    return 'all';
  }
}
