// A source's keys in order: that of their paths for a list, and that of the index for a walk over all of them.
import { comparePaths, type PathRange } from '../../blob/location.js';
import { join, raw, sql, where, type Statement } from '../../database/sql.js';
import type { Key } from './keys.js';
import type { KeyColumn } from './layout.js';
import type { SourceRows } from './rows.js';
import type { Source } from './source.js';

const KEYS_PER_PAGE = 500;

interface Wanted {
  readonly range: PathRange;
  readonly limit: number;
  readonly nameContains?: string | undefined;
  readonly signal?: AbortSignal | undefined;
}

/** A key may come twice, if several rows have it. Unless the key is one number, the database has to sort them all. */
export async function keysByPath(source: Source, wanted: Wanted): Promise<Key[]> {
  const rows = await source.open();
  const { range, limit, nameContains, signal } = wanted;
  const { dialect, key, name } = rows.layout;
  const path = dialect.source.pathOf(rows.keyTexts);
  const searched = [path, ...(name ? [dialect.existingTable.exactText(name)] : [])];
  const matches = nameContains && searched.map((text) => dialect.names.contains(text, nameContains));
  const filters = matches ? [sql`(${join(matches, ' OR ')})`] : [];
  const [only] = key;
  const largest =
    only?.kind === 'integer' && key.length === 1 ? await largestOf(source, rows, only, signal) : undefined;
  if (!only || largest === undefined) {
    const bounds = [
      sql`${path} >= ${range.from}`,
      ...(range.to === undefined ? [] : [sql`${path} < ${range.to}`]),
    ];
    return (await source.scan(selectKeys(rows, [...bounds, ...filters], path, limit), signal)).map((row) =>
      rows.keyOf(row),
    );
  }

  // Among numbers of one length, the order of the text is that of the index.
  const selects = stretchesOf(range, largest).map(([low, high], index) => {
    const isWithin = sql`${raw(only.quoted)} BETWEEN ${valueOf(rows, only, String(low))} AND ${valueOf(rows, only, String(high))}`;
    return sql`SELECT * FROM (${selectKeys(rows, [isWithin, ...filters], raw(only.quoted), limit)}) ${raw(`s${index}`)}`;
  });
  const found = selects.length > 0 ? await source.scan(join(selects, ' UNION ALL '), signal) : [];
  return found
    .map((row) => rows.keyOf(row))
    .sort((one, other) => comparePaths(one.path, other.path))
    .slice(0, limit);
}

/** Every key that has content, a page at a time. Those that are made or deleted meanwhile may be missed. */
export async function* walkKeys(source: Source, signal?: AbortSignal): AsyncGenerator<Key[]> {
  const rows = await source.open();
  const { key, dialect } = rows.layout;
  // A column that may hold numbers and text alike has no order that a parameter could go on from.
  const path = key.some(({ kind }) => kind === 'any') && dialect.source.pathOf(rows.keyTexts);
  const order =
    path ||
    join(
      key.map(({ quoted }) => raw(quoted)),
      ', ',
    );
  for (let beyond: Statement[] = []; ;) {
    const keys = (await source.scan(selectKeys(rows, beyond, order, KEYS_PER_PAGE), signal)).map((row) =>
      rows.keyOf(row),
    );
    yield keys.filter((each, index) => each.path !== keys[index - 1]?.path);
    const last = keys[KEYS_PER_PAGE - 1];
    if (!last) return;
    beyond = [path ? sql`${path} > ${last.path}` : isAfter(rows, last)];
  }
}

function selectKeys(
  rows: SourceRows,
  conditions: readonly Statement[],
  order: Statement,
  limit: number,
): Statement {
  const { key, from, chunkOrder, dialect } = rows.layout;
  const columns = key.map(({ quoted }) => raw(quoted));
  const texts = rows.keyTexts.map((text, index) => sql`${text} AS ${raw(`key_${index}`)}`);
  return sql`
    SELECT ${join(texts, ', ')} FROM ${from}
    ${where([rows.hasContent, ...columns.map((column) => sql`${column} IS NOT NULL`), ...conditions])}
    ${chunkOrder ? sql`GROUP BY ${join(columns, ', ')}` : sql``} ORDER BY ${order} ${dialect.page(limit, 0)}`;
}

function isAfter(rows: SourceRows, { values }: Key): Statement {
  return rows.layout.key.reduceRight(
    (rest, column, index) => {
      const [name, value] = [raw(column.quoted), valueOf(rows, column, values[index] ?? '')];
      return sql`(${name} >= ${value} AND (${name} > ${value} OR ${rest}))`;
    },
    sql`1 = 0`,
  );
}

function valueOf({ layout }: SourceRows, column: KeyColumn, text: string): Statement {
  return layout.dialect.source.keyValuesOf(column, text)[0] ?? sql`${text}`;
}

/** Undefined unless all keys are whole numbers from 0, as far as the least and the largest show. */
async function largestOf(
  source: Source,
  { layout }: SourceRows,
  column: KeyColumn,
  signal?: AbortSignal,
): Promise<bigint | undefined> {
  const end = (pick: string): Statement =>
    sql`(SELECT ${layout.dialect.source.keyText({ ...column, quoted: `${pick}(${column.quoted})` })} FROM ${layout.from})`;
  const [row] = await source.scan(sql`SELECT ${end('MIN')} AS low, ${end('MAX')} AS high`, signal);
  return [row?.low, row?.high].every((text) => /^\d+$/.test(String(text)))
    ? BigInt(String(row?.high))
    : undefined;
}

/** For each count of digits, the first and the last number whose text is in the range. */
function stretchesOf({ from, to }: PathRange, largest: bigint): [bigint, bigint][] {
  return Array.from(String(largest), (_, index): [bigint, bigint] => {
    const [first, end] = [index === 0 ? 0n : 10n ** BigInt(index), 10n ** BigInt(index + 1)];
    const firstFrom = (text: string): bigint => {
      let [low, high] = [first, end];
      while (low < high) {
        const middle = (low + high) / 2n;
        if (comparePaths(String(middle), text) < 0) low = middle + 1n;
        else high = middle;
      }
      return low;
    };
    const last = (to === undefined ? end : firstFrom(to)) - 1n;
    return [firstFrom(from), last < largest ? last : largest];
  }).filter(([low, high]) => low <= high);
}
