import { badAddress } from '../bad-address.js';

export type Keywords = readonly (readonly [keyword: string, value: string])[];

const ATTRIBUTE = /\bconnectionString\s*=\s*(?:"([^"]*)"|'([^']*)')/i;
const ENTITY = /&(?:(amp|quot|apos|lt|gt)|#(\d{1,5})|#x([0-9a-f]{1,4}));/gi;
const NAMED_ENTITIES: Readonly<Record<string, string>> = { amp: '&', quot: '"', apos: "'", lt: '<', gt: '>' };

/** `keyword=value;`. A value in either kind of quotes may hold semicolons, and its own quote doubled. */
const PAIR = /([^=;]+)=\s*(?:"((?:[^"]|"")*)"\s*|'((?:[^']|'')*)'\s*|([^"';\s][^;]*)?)(?:;[;\s]*|$)/y;

/** The pairs of an ADO.NET connection string, which may still be inside its element of a web.config. */
export function parseConnectionString(text: string): Keywords {
  const pairs = parsePairs(decodeEntities(withoutElement(text)));
  // Entity Framework wraps the real string in one of its own.
  const inner = pairs.find(([keyword]) => keyword.toLowerCase() === 'provider connection string');
  return inner ? parsePairs(inner[1]) : pairs;
}

function withoutElement(text: string): string {
  if (!/^(<|connectionString\s*=|name\s*=)/i.test(text)) return text;
  const [first, second] = text.replace(/<!--.*?-->/gs, '').matchAll(new RegExp(ATTRIBUTE, 'gi'));
  if (!first || second) throw badAddress('looks like XML, but has not exactly one connectionString="…"');
  return first[1] ?? first[2] ?? '';
}

function decodeEntities(text: string): string {
  return text.replace(ENTITY, (_entity, name?: string, decimal?: string, hexadecimal?: string) =>
    name
      ? (NAMED_ENTITIES[name.toLowerCase()] ?? '')
      : String.fromCodePoint(decimal ? Number(decimal) : parseInt(hexadecimal ?? '', 16)),
  );
}

function parsePairs(given: string): Keywords {
  const text = given.replace(/^[;\s]+/, '');
  const pairs: [string, string][] = [];
  for (PAIR.lastIndex = 0; PAIR.lastIndex < text.length;) {
    const [, keyword, double, single, bare = ''] = PAIR.exec(text) ?? [];
    if (keyword === undefined) throw misplacedText();
    pairs.push([
      keyword.trim(),
      double?.replaceAll('""', '"') ?? single?.replaceAll("''", "'") ?? bare.trim(),
    ]);
  }
  return pairs;
}

export function misplacedText(): Error {
  return badAddress(
    'is not a list of known keyword=value pairs. Put a password that holds a semicolon in quotes, as in Password="a;b"',
  );
}
