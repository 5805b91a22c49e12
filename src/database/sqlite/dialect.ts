import type { Dialect } from '../database.js';
import { raw, sql } from '../sql.js';
import { doubleQuoted, type TableDialect } from '../table-dialect.js';
import { sqliteNames } from './name-dialect.js';
import { sqliteSource } from './source-dialect.js';

const existingTable: TableDialect = {
  quote: doubleQuoted,
  columnsOf: ({ schema, name }) => sql`
    SELECT 'main' AS table_schema, ${name} AS table_name, name AS column_name, 'any' AS type_name,
      type AS declared_type, EXISTS (SELECT 1 FROM pragma_table_list(${name}) WHERE type = 'table' AND NOT wr) AS has_rowid
    FROM pragma_table_xinfo(${name}) WHERE lower(${schema ?? 'main'}) = 'main' ORDER BY cid`,
  guidType: undefined,
  binaryTypes: ['any'],
  exactText: ({ quoted }) => raw(`iif(typeof(${quoted}) = 'blob', hex(${quoted}), CAST(${quoted} AS TEXT))`),
  length: ({ quoted }) => raw(`octet_length(${quoted})`),
  slice: ({ quoted }, start, length) => sql`substr(CAST(${raw(quoted)} AS BLOB), ${start + 1}, ${length})`,
  // SQLite loads the whole value to cut each slice from it.
  mostSlices: 16,
};

export const sqliteDialect: Dialect = {
  engine: 'sqlite',
  now: sql`strftime('%Y-%m-%dT%H:%M:%fZ', 'now')`,
  page: (limit, offset) => sql`LIMIT ${limit} OFFSET ${offset}`,
  contains: (column, text) => sql`instr(${column}, ${text}) > 0`,
  versionList: (versions) => sql`SELECT key AS FileGuid, value AS Version FROM json_each(${versions})`,
  joinFile: (fileGuid) => sql`LEFT JOIN BlobfarmFiles f ON f.FileGuid = ${fileGuid}`,
  path: (text) => text,
  inTextOrder: (column) => column,
  freeSlot: (_table, _condition, first) => sql`${first}`,
  tableExists: (name) => sql`SELECT 1 AS found FROM sqlite_schema WHERE type = 'table' AND name = ${name}`,
  existingTable,
  source: sqliteSource,
  names: sqliteNames,
};
