import { charactersFoldingTo, foldName } from '../../blob/name-folding.js';
import type { NameDialect } from '../name-dialect.js';
import { raw, sql } from '../sql.js';

const DIGITS = 20;

export const postgresNames: NameDialect = {
  // A pattern, because `lower` depends on the locale, `normalize` on the encoding, and `unaccent` on an extension.
  contains: (name, text) => sql`(${name}) COLLATE "C" ~ ${patternOf(foldName(text))}`,
  sortKey(name) {
    const padded = sql`regexp_replace(lower(${name}), '[0-9]+', ${raw(`E'${'0'.repeat(DIGITS)}\\\\&'`)}, 'g')`;
    return sql`regexp_replace(${padded}, ${raw(`'0*([0-9]{${DIGITS},}?)(?![0-9])', E'\\\\1'`)}, 'g')`;
  },
  extension: (name) => sql`COALESCE(lower(substring(rtrim(${name}) FROM '[.]([^.]*)$')), '')`,
};

/** A name from macOS has its accents apart from their letters. */
const ACCENTS = '[\\u0300-\\u036f]*';

function patternOf(folded: string): string {
  const characters = Array.from(folded);
  let pattern = '';
  for (let at = 0; at < characters.length; at++) {
    const [one = '', next = ''] = characters.slice(at, at + 2);
    // Such as ß for ss.
    const ligatures = /^(ss|ae|oe|th)$/.test(one + next) && charactersFoldingTo(one + next);
    pattern += ligatures ? `(?:${anyFormOf(one)}${anyFormOf(next)}|[${escaped(ligatures)}])` : anyFormOf(one);
    if (ligatures) at++;
  }
  return pattern;
}

function anyFormOf(character: string): string {
  const whole = `[${escaped(character + charactersFoldingTo(character))}]`;
  if (character === ' ') return `${whole}+`;
  const apart = character.normalize('NFD');
  return (apart === character ? whole : `(?:${whole}|${escaped(apart)})`) + ACCENTS;
}

/** In ASCII, which a database in any encoding can take. */
function escaped(text: string): string {
  return Array.from(
    text,
    (character) => `\\U${(character.codePointAt(0) ?? 0).toString(16).padStart(8, '0')}`,
  ).join('');
}
