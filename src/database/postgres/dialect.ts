import type { Dialect } from '../database.js';
import { sql, type Statement } from '../sql.js';
import { postgresNames } from './name-dialect.js';
import { postgresSource } from './source-dialect.js';
import { postgresTable } from './table-dialect.js';

export const postgresDialect: Dialect = {
  engine: 'postgres',
  now: sql`date_trunc('milliseconds', clock_timestamp())`,
  page: (limit, offset) => sql`LIMIT ${limit} OFFSET ${offset}`,
  contains: (column, text) => sql`strpos(${column}, ${text}) > 0`,
  versionList: (versions) =>
    sql`SELECT key::uuid AS FileGuid, value AS Version FROM json_each_text(${versions}::json)`,
  // LIMIT keeps the planner from flattening this into a join that reads the whole table.
  // With "=" and a small table, any index that merely holds FileGuid looks as good as the key, and the plan
  // would outlive the smallness. A range in order leaves only the key.
  joinFile: (fileGuid) => sql`
    LEFT JOIN LATERAL (
      SELECT * FROM BlobfarmFiles WHERE FileGuid BETWEEN ${fileGuid} AND ${fileGuid} ORDER BY FileGuid LIMIT 1
    ) f ON true`,
  path: (text) => text,
  inTextOrder: (column) => column,
  freeSlot(table, condition, first) {
    const among = (slots: Statement): Statement =>
      sql`(SELECT Slot FROM ${table} WHERE ${condition} AND ${slots} ORDER BY Slot LIMIT 1 FOR UPDATE SKIP LOCKED)`;
    return sql`COALESCE(${among(sql`Slot >= ${first}`)}, ${among(sql`Slot < ${first}`)}, ${first})`;
  },
  // Not to_regclass, whose cache can miss a table that another node made during this transaction.
  tableExists: (name) => sql`
    SELECT 1 AS found FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE c.relname = lower(${name}) AND n.nspname = ANY (current_schemas(false))`,
  existingTable: postgresTable,
  source: postgresSource,
  names: postgresNames,
};
