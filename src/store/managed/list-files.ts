import { prefixOfPattern } from '../../blob/content-type.js';
import { fileGuidIn } from '../../blob/file-guid.js';
import { DEFAULT_BUCKET } from '../../blob/location.js';
import type { FileVersion } from '../../blob/model.js';
import { spellingsOf } from '../../blob/type-aliases.js';
import type { Database, Dialect, Row } from '../../database/database.js';
import { join, sql, where, type Statement } from '../../database/sql.js';
import {
  encodeCursor,
  placeOf,
  type FilePage,
  type ListQuery,
  type Position,
  type SortKey,
} from '../list-query.js';
import { EARLIER_COLUMNS, EARLIER_VERSIONS, earlierVersionOf, IS_DELETED_FILE } from './catalog/history.js';
import { FILES_WITH_PATHS, isInRange, isUnder, rangeOf } from './catalog/paths.js';
import { sumOf } from './catalog/use.js';
import { fileVersionOf } from './file-columns.js';
import { keyContains } from './name-keys.js';

/** Each column has an index that ends in FileGuid, which breaks ties. */
const SORTS: Record<SortKey, { column: Statement; valueOf(file: FileVersion, row: Row): Position['value'] }> =
  {
    name: {
      column: sql`f.FoldedName`,
      valueOf: (_file, row) => (typeof row.name_key === 'string' ? row.name_key : ''),
    },
    size: { column: sql`f.Size`, valueOf: (file) => file.content.size },
    lastModifiedDate: {
      column: sql`f.LastModifiedDate`,
      valueOf: (file) => file.lastModifiedDate ?? new Date(0),
    },
    path: { column: sql`p.Path`, valueOf: (file) => file.path },
  };

/** The rows that a list draws on, and a way to count them that reads none. */
interface Selection {
  readonly from: Statement;
  readonly conditions: readonly Statement[];
  readonly total?: Statement | undefined;
}

export async function listFiles(
  database: Database,
  columns: Statement,
  query: ListQuery,
  signal?: AbortSignal,
): Promise<FilePage> {
  const { dialect } = database;
  const { sort, pageSize, after } = query;
  const selection = selectionOf(dialect, query);
  const filters = filtersOf(dialect, query);
  const conditions = [...selection.conditions, ...filters];
  const [counted] = await database.scan(
    selection.total && filters.length === 0
      ? sql`SELECT ${selection.total} AS total`
      : sql`SELECT COUNT(*) AS total FROM ${selection.from} ${where(conditions)}`,
    signal,
  );
  const total = Number(counted?.total);
  const { page, offset } = placeOf(query, total);

  const { column } = SORTS[sort.key];
  const [direction, beyond] = sort.descending ? [sql`DESC`, sql`<`] : [sql`ASC`, sql`>`];
  const order =
    sort.key === 'path' ? sql`${column} ${direction}` : sql`${column} ${direction}, f.FileGuid ${direction}`;
  if (after && sort.key === 'path') {
    conditions.push(sql`${column} ${beyond} ${dialect.path(String(after.value))}`);
  } else if (after) {
    // The first condition alone is what lets every engine seek in the index.
    conditions.push(
      sql`${column} ${beyond}= ${after.value}`,
      sql`(${column} ${beyond} ${after.value} OR f.FileGuid ${beyond} ${after.fileGuid})`,
    );
  }
  const select = sql`
    SELECT ${query.deleted ? EARLIER_COLUMNS : columns}, f.FoldedName AS name_key
    FROM ${selection.from} ${where(conditions)}
    ORDER BY ${order} ${dialect.page(pageSize + 1, offset)}`;
  const rows = await database.scan(select, signal);

  const files = rows.slice(0, pageSize).map(query.deleted ? earlierVersionOf : fileVersionOf);
  const last = rows.length > pageSize ? files.at(-1) : undefined;
  const next = last
    ? encodeCursor(sort, {
        value: SORTS[sort.key].valueOf(last, rows[pageSize - 1] ?? {}),
        fileGuid: last.fileGuid,
      })
    : null;
  return { files, folders: [], total, page, next };
}

function selectionOf(dialect: Dialect, { bucket, within, deleted }: ListQuery): Selection {
  const isInScope = bucket === undefined ? [] : [isUnder(dialect, bucket, within)];
  if (deleted) return { from: EARLIER_VERSIONS, conditions: [IS_DELETED_FILE, ...isInScope] };
  const all = sql`(SELECT SUM(Files) FROM BlobfarmCounts)`;
  if (bucket === undefined) return { from: sql`BlobfarmFiles f`, conditions: [], total: all };
  if (bucket === DEFAULT_BUCKET) {
    const total = within ? undefined : sql`${all} - (SELECT COALESCE(SUM(Files), 0) FROM BlobfarmUse)`;
    return { from: sql`BlobfarmFiles f`, conditions: isInScope, total };
  }
  const conditions = [isInRange(dialect, sql`p`, bucket, rangeOf(within))];
  return { from: FILES_WITH_PATHS, conditions, total: within ? undefined : sumOf(sql`u.Files`, bucket) };
}

export function filtersOf(dialect: Dialect, { nameContains, typePattern }: ListQuery): Statement[] {
  const filters: Statement[] = [];
  if (nameContains) {
    const fileGuid = fileGuidIn(nameContains);
    const isNamed = keyContains(dialect, sql`f.FoldedName`, nameContains);
    filters.push(fileGuid ? sql`(${isNamed} OR f.FileGuid = ${fileGuid})` : isNamed);
  }
  if (typePattern) {
    const prefix = prefixOfPattern(typePattern);
    if (prefix === undefined) filters.push(sql`f.MediaType IN (${join(spellingsOf(typePattern), ', ')})`);
    // "0" is the character after "/".
    if (prefix) filters.push(sql`f.MediaType >= ${prefix} AND f.MediaType < ${prefix.replace('/', '0')}`);
  }
  return filters;
}
