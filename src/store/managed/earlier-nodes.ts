import { BlobfarmError, quoted } from '../../blob/errors.js';
import { MINUTE } from '../../blob/quantities.js';
import { dateOf, type Database } from '../../database/database.js';
import { sql } from '../../database/sql.js';
import { parseNodeReport } from '../../metrics/report.js';

/** A node that stops in good order leaves the roster at once. One that fell silent may only be cut off or frozen. */
const MAY_RETURN_FOR = 5 * MINUTE;

/** The names of the nodes that may be running a release from before this schema. None can start any more. */
export async function nodesBefore(database: Database, schema: number): Promise<string[]> {
  const rows = await database.query(sql`
    SELECT Report AS report, LastSeenDate AS last_seen_date, ${database.dialect.now} AS clock FROM BlobfarmNodes`);
  return rows
    .filter((row) => dateOf(row.clock).getTime() - dateOf(row.last_seen_date).getTime() < MAY_RETURN_FOR)
    .map((row) => parseNodeReport(String(row.report)))
    .filter((node) => node.schema < schema)
    .map((node) => node.name);
}

/** For a feature that cannot be right beside a node of an earlier release. */
export async function requireUpgradedFarm(
  database: Database,
  feature: string,
  schema: number,
): Promise<void> {
  const names = await nodesBefore(database, schema);
  if (names.length === 0) return;
  throw new BlobfarmError(
    'upgrade-pending',
    `${feature} has to wait until every node is upgraded. Still on an earlier release: ${names.map(quoted).join(', ')}. ` +
      `A node that was killed counts for ${MAY_RETURN_FOR / MINUTE} more minutes.`,
  );
}
