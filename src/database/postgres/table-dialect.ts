import { raw, sql } from '../sql.js';
import { doubleQuoted, type TableDialect } from '../table-dialect.js';

export const postgresTable: TableDialect = {
  quote: doubleQuoted,
  // Nobody remembers whether a table was made with quotes, so case counts only between two that both match.
  // The system column xmin changes with every update, which makes it a version for any table.
  columnsOf: ({ schema, name }) => sql`
    SELECT found.nspname AS table_schema, found.relname AS table_name, a.attname AS column_name,
      COALESCE(NULLIF(t.typbasetype, 0), t.oid)::regtype::text AS type_name
    FROM (
      SELECT c.oid, c.relname, n.nspname FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
      WHERE lower(c.relname) = lower(${name}) AND c.relkind IN ('r', 'p', 'v', 'm', 'f')
        AND ${schema ? sql`lower(n.nspname) = lower(${schema})` : sql`pg_table_is_visible(c.oid)`}
      ORDER BY c.relname = ${name} DESC, n.nspname = ${schema ?? ''} DESC LIMIT 1
    ) found
    JOIN pg_attribute a ON a.attrelid = found.oid AND (a.attnum > 0 OR a.attname = 'xmin') AND NOT a.attisdropped
    JOIN pg_type t ON t.oid = a.atttypid
    ORDER BY a.attnum < 0, a.attnum`,
  guidType: 'uuid',
  binaryTypes: ['bytea'],
  exactText: ({ quoted, type }) =>
    raw(
      type === 'timestamp with time zone' ? `(${quoted} AT TIME ZONE 'UTC')::text || 'Z'` : `${quoted}::text`,
    ),
  length: ({ quoted }) => raw(`octet_length(${quoted})`),
  slice: ({ quoted }, start, length) => sql`substring(${raw(quoted)}, ${start + 1}, ${length})`,
  mostSlices: Infinity,
};
