import type { Dialect } from '../database.js';
import { sql, type Statement } from '../sql.js';
import { mssqlNames } from './name-dialect.js';
import { mssqlSource } from './source-dialect.js';
import { mssqlTable } from './table-dialect.js';

export const mssqlDialect: Dialect = {
  engine: 'mssql',
  now: sql`CAST(SYSUTCDATETIME() AS datetime2(3))`,
  page: (limit, offset) => sql`OFFSET ${offset} ROWS FETCH NEXT ${limit} ROWS ONLY`,
  contains: (column, text) => sql`CHARINDEX(${text}, ${column}) > 0`,
  // One parameter, where a list of them would end at 2,100.
  versionList: (versions) => sql`
    SELECT CAST([key] AS uniqueidentifier) AS FileGuid,
      CAST([value] AS varchar(32)) COLLATE Latin1_General_BIN2 AS Version
    FROM OPENJSON(CAST(${versions} AS nvarchar(max)))`,
  // TOP rules out a scan, which would also wait for the locks on files that nobody asked for.
  joinFile: (fileGuid) =>
    sql`OUTER APPLY (SELECT TOP (1) * FROM BlobfarmFiles WHERE FileGuid = ${fileGuid}) f`,
  path: (text) => Buffer.from(text),
  // The type itself sorts by its last bytes first.
  inTextOrder: (column) => sql`LOWER(CAST(${column} AS char(36))) COLLATE Latin1_General_BIN2`,
  freeSlot(table, condition, first) {
    const among = (slots: Statement): Statement =>
      sql`(SELECT TOP (1) Slot FROM ${table} WITH (UPDLOCK, READPAST, ROWLOCK) WHERE ${condition} AND ${slots} ORDER BY Slot)`;
    // COALESCE would run each query twice.
    return sql`ISNULL(${among(sql`Slot >= ${first}`)}, ISNULL(${among(sql`Slot < ${first}`)}, ${first}))`;
  },
  tableExists: (name) => sql`SELECT 1 AS found WHERE OBJECT_ID(${name}, 'U') IS NOT NULL`,
  existingTable: mssqlTable,
  source: mssqlSource,
  names: mssqlNames,
};
