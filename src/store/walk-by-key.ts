import type { Database, Row } from '../database/database.js';
import { sql, type Statement, type Value } from '../database/sql.js';

const ROWS_PER_QUERY = 500;

/** Every row of a query, a page at a time. The order is the database's own: SQL Server has one for GUIDs. */
export async function* walkByKey(
  database: Database,
  select: (conditions: Statement[]) => Statement,
  key: Statement,
  keyOf: (row: Row) => Value,
): AsyncGenerator<Row> {
  for (let beyond: Statement[] = []; ;) {
    const rows = await database.query(
      sql`${select(beyond)} ORDER BY ${key} ${database.dialect.page(ROWS_PER_QUERY, 0)}`,
    );
    yield* rows;
    const last = rows[ROWS_PER_QUERY - 1];
    if (!last) return;
    beyond = [sql`${key} > ${keyOf(last)}`];
  }
}
