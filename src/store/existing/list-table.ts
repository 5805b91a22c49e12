import { BlobfarmError } from '../../blob/errors.js';
import { fileGuidIn } from '../../blob/file-guid.js';
import type { Database } from '../../database/database.js';
import { join, raw, sql, where, type Statement } from '../../database/sql.js';
import { encodeOffsetCursor, placeOf, type FilePage, type ListQuery } from '../list-query.js';
import type { TableRows } from './table-rows.js';
import { hasType } from './type-filter.js';

/** By offset, even with a cursor: the table has no indexes of ours that a position could seek in. */
export async function listTable(
  database: Database,
  rows: TableRows,
  query: ListQuery,
  signal?: AbortSignal,
): Promise<FilePage> {
  if (query.within || query.delimiter || query.deleted || query.sort.key === 'path')
    throw new BlobfarmError('invalid-parameter', 'An existing table has no paths, folders or deleted files.');
  const filter = where([rows.hasContent, ...filtersOf(database, rows, query)]);
  const [counted] = await database.scan(
    sql`SELECT COUNT(*) AS total FROM ${rows.layout.from} ${filter}`,
    signal,
  );
  const total = Number(counted?.total);
  const { page, offset } = placeOf(query, total);

  const direction = query.sort.descending ? sql`DESC` : sql`ASC`;
  const order = [...sortTermsOf(database, rows, query), rows.key].map((term) => sql`${term} ${direction}`);
  const found = await database.scan(
    sql`
    ${rows.select} ${filter} ORDER BY ${join(order, ', ')} ${database.dialect.page(query.pageSize + 1, offset)}`,
    signal,
  );

  const files = found.slice(0, query.pageSize).flatMap((row) => {
    const fileGuid = rows.fileGuidOf(row);
    return fileGuid ? [rows.fileVersionOf(fileGuid, row)] : [];
  });
  const next = found.length > query.pageSize ? encodeOffsetCursor(query.sort, offset + query.pageSize) : null;
  return { files, folders: [], total, page, next };
}

/** The engines disagree on where NULL sorts. Here it comes before every value. */
function sortTermsOf({ dialect }: Database, rows: TableRows, { sort }: ListQuery): Statement[] {
  if (sort.key === 'size') return [rows.size];
  const column = sort.key === 'path' ? undefined : rows.layout[sort.key];
  if (!column) return [];
  const value = sort.key === 'name' ? dialect.names.sortKey(rows.textOf(column)) : raw(column.quoted);
  return [sql`CASE WHEN ${raw(column.quoted)} IS NULL THEN 0 ELSE 1 END`, value];
}

function filtersOf(
  { dialect }: Database,
  rows: TableRows,
  { nameContains, typePattern }: ListQuery,
): Statement[] {
  const filters: Statement[] = [];
  if (nameContains) {
    const fileGuid = fileGuidIn(nameContains);
    const isNamed = dialect.names.contains(rows.textOf(rows.layout.name), nameContains);
    filters.push(
      fileGuid ? sql`(${isNamed} OR ${rows.key} IN (${join(rows.spellingsOf(fileGuid), ', ')}))` : isNamed,
    );
  }
  if (typePattern && typePattern !== '*/*') filters.push(hasType(dialect, rows, typePattern));
  return filters;
}
