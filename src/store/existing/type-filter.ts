import { types } from 'mime-types';
import { matchesTypePattern, prefixOfPattern, UNKNOWN_TYPE } from '../../blob/content-type.js';
import { spellingsOf } from '../../blob/type-aliases.js';
import type { Dialect } from '../../database/database.js';
import { join, raw, sql, type Statement } from '../../database/sql.js';
import type { TableRows } from './table-rows.js';
import { CLASSIC_TYPE_LENGTH } from './table-values.js';

/** A condition: the type that a row is served with matches. This is `usableContentType` in SQL. */
export function hasType(dialect: Dialect, rows: TableRows, pattern: string): Statement {
  const stored = sql`LOWER(LTRIM(RTRIM(COALESCE(${rows.textOf(rows.layout.contentType)}, ''))))`;
  const beginsWith = (text: string): Statement =>
    sql`SUBSTRING(${stored}, 1, ${raw(String(text.length))}) = ${text}`;
  const is = (type: string): Statement =>
    anyOf([sql`${stored} = ${type}`, beginsWith(`${type};`), beginsWith(`${type} `)]);
  const saysNothing = sql`(${stored} = ${UNKNOWN_TYPE} OR NOT (${dialect.contains(stored, '/')}))`;

  const extension = sql`COALESCE(${dialect.names.extension(rows.textOf(rows.layout.name))}, '')`;
  const namedAs = (test: (type: string) => boolean): Statement => {
    const fitting = Object.keys(types).filter(
      (ending) => /^[\w-]+$/.test(ending) && test(types[ending] ?? ''),
    );
    return fitting.length > 0
      ? sql`${extension} IN (${raw(fitting.map((ending) => `'${ending}'`).join())})`
      : sql`1 = 0`;
  };
  const matches = (type: string): boolean => matchesTypePattern(type, pattern);
  // A name that tells nothing leaves the file of the unknown type.
  const byName = matches(UNKNOWN_TYPE) ? sql`NOT (${namedAs((type) => !matches(type))})` : namedAs(matches);

  const prefix = prefixOfPattern(pattern);
  const byType = prefix === undefined ? spellingsOf(pattern).map(is) : [beginsWith(prefix)];
  if (prefix === undefined && pattern.length > CLASSIC_TYPE_LENGTH)
    byType.push(sql`(${stored} = ${pattern.slice(0, CLASSIC_TYPE_LENGTH)} AND ${byName})`);
  return sql`((${saysNothing} AND ${byName}) OR (NOT ${saysNothing} AND ${anyOf(byType)}))`;
}

function anyOf(conditions: readonly Statement[]): Statement {
  return sql`(${join(conditions, ' OR ')})`;
}
