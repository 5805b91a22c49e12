import { charactersFoldingTo, foldName } from '../../blob/name-folding.js';
import type { NameDialect } from '../name-dialect.js';
import { raw, sql, type Statement } from '../sql.js';

const DIGITS = 20;

/** In characters. */
const LONGEST_PATTERN = 4000;

/** The accents of Europe's languages, which a name from macOS has apart from their letters. */
const ACCENTS = [0x300, 0x301, 0x302, 0x303, 0x304, 0x306, 0x307, 0x308, 0x30a, 0x30b, 0x30c, 0x327, 0x328];

/** The letters that are typed as two. */
const LIGATURES = 'ßæÆœŒþÞ';

export const mssqlNames: NameDialect = {
  // A pattern in a binary collation: one that ignores accents also ignores every character that it does not know.
  contains(name, text) {
    const asTyped = sql`CHARINDEX(${text.toLowerCase()}, LOWER(${name})) > 0`;
    const pattern = patternOf(foldName(text));
    return pattern ? sql`(PATINDEX(${pattern}, ${plain(name)}) > 0 OR ${asTyped})` : asTyped;
  },
  // T-SQL cannot replace by a pattern, so only the first number is padded.
  sortKey(name) {
    const start = sql`PATINDEX('%[0-9]%', ${binary(name)} + N'0')`;
    const rest = sql`SUBSTRING(${name}, ${start}, 4000)`;
    const length = sql`PATINDEX('%[^0-9]%', ${binary(rest)} + N'x') - 1`;
    const zeros = sql`CASE WHEN ${length} BETWEEN 1 AND ${raw(`${DIGITS}`)} THEN REPLICATE(N'0', ${raw(`${DIGITS}`)} - (${length})) ELSE N'' END`;
    return sql`LOWER(LEFT(${name}, ${start} - 1) + ${zeros} + ${rest})`;
  },
  extension(name) {
    const dot = sql`CHARINDEX('.', REVERSE(RTRIM(${name})))`;
    return sql`LOWER(RIGHT(RTRIM(${name}), CASE WHEN ${dot} > 0 THEN ${dot} - 1 ELSE 0 END))`;
  },
};

function binary(text: Statement): Statement {
  return sql`${text} COLLATE Latin1_General_BIN2`;
}

/** A pattern takes one character for one, so whatever else folding does is done to the name. */
function plain(name: Statement): Statement {
  const replacements = [
    ...ACCENTS.map((code) => [code, ''] as const),
    ...Array.from(LIGATURES, (letter) => [letter.charCodeAt(0), foldName(letter)] as const),
  ];
  return binary(
    replacements.reduce(
      (text, [code, by]) => sql`REPLACE(${text}, ${raw(`NCHAR(${code}), N'${by}'`)})`,
      binary(name),
    ),
  );
}

/** Undefined if it would be too long, or the text has a character that cannot stand in brackets. */
function patternOf(folded: string): string | undefined {
  if (/[\]^\\]/.test(folded)) return undefined;
  const sets = Array.from(folded, (character) =>
    character.length > 1 ? character : `[${character}${charactersFoldingTo(character)}]`,
  );
  const pattern = `%${sets.join('')}%`;
  return pattern.length <= LONGEST_PATTERN ? pattern : undefined;
}
