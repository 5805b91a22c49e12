// An application's own address for a file, such as /photos/{Id}.jpg or /Image.ashx?id={Id}&size=large.
import { quoted } from '../blob/errors.js';
import { pairsOf } from './query.js';

/** The addresses that a node answers itself. */
export const OWN_ROUTES =
  /^\/((api\/(files|buckets|keys|uploads|farm|cache)|console|cache)([/?]|$)|(cache\.aspx|healthz|readyz|metrics|openapi\.json|sign-in|sign-out|upload)(\?|$))/i;

/** It stands for any text that does not matter, such as a title. */
const ANYTHING = '*';

/** Text with holes in it. There is one more piece of text than there are holes. */
interface Pattern {
  readonly pieces: readonly RegExp[];
  /** Each an index into the key, or -1. */
  readonly holes: readonly number[];
}

export class UrlTemplate {
  /** In lower case. They are the application's, and mean nothing else at this address. */
  readonly parameters: ReadonlyMap<string, Pattern>;
  /** Of two that match, the one that says more is meant. */
  readonly weight: number;
  private readonly path: Pattern;

  /** Throws an error that says what is wrong with it. */
  constructor(
    readonly text: string,
    private readonly key: readonly string[],
  ) {
    const [path = '', query = ''] = text.replace(/^https?:\/\/[^/]+|^~/i, '').split(/\?(.*)/s);
    if (!path.startsWith('/')) throw new Error('It must begin with a slash.');
    const literal = path.replace(/\{[^{}]*\}/g, '');
    if (!/[^/]/.test(literal) && !query)
      throw new Error('It needs some text of its own, or it would take every address.');
    this.path = this.patternOf(decoded(path) ?? path);
    this.parameters = new Map(
      [...parametersIn(query)].map(([name, [value = '']]) => [name, this.patternOf(value)]),
    );
    this.weight = this.parameters.size * 10_000 + literal.length;
    const holes = [this.path, ...this.parameters.values()].flatMap((pattern) => pattern.holes);
    for (const [index, column] of key.entries()) {
      if (holes.filter((hole) => hole === index).length !== 1)
        throw new Error(`It must hold {${column}} exactly once.`);
    }
  }

  /** The values of the key's columns. */
  match({ path, parameters }: SplitUrl): string[] | undefined {
    const values: string[] = [];
    if (!fill(this.path, path, values, true)) return undefined;
    for (const [name, pattern] of this.parameters) {
      const [value, ...others] = parameters.get(name) ?? [];
      // With two values, a cache or a firewall in front might have read the other.
      if (
        value === undefined ||
        others.some((other) => other !== value) ||
        !fill(pattern, value, values, false)
      )
        return undefined;
    }
    return values;
  }

  private patternOf(text: string): Pattern {
    const parts = text.split(/\{([^{}]*)\}/);
    const texts = parts.filter((_, index) => index % 2 === 0);
    if (texts.some((piece) => /[{}]/.test(piece))) throw new Error('A brace has no partner.');
    if (texts.slice(1, -1).includes('')) throw new Error('Two placeholders need some text between them.');
    const holes = parts
      .filter((_, index) => index % 2 === 1)
      .map((name) => {
        const index = this.key.findIndex((column) => column.toLowerCase() === name.trim().toLowerCase());
        if (index >= 0 || name === ANYTHING) return index;
        throw new Error(
          `${quoted(name)} is not in the key; there are ${[...this.key, ANYTHING].map((each) => `{${each}}`).join(', ')}.`,
        );
      });
    const pieces = texts.map((piece, index) => {
      const escaped = piece.replace(/[$()*+./?[\\\]^|]/g, '\\$&');
      return new RegExp(`${index === 0 ? '^' : ''}${escaped}${index === holes.length ? '$' : ''}`, 'gi');
    });
    return { pieces, holes };
  }
}

export interface SplitUrl {
  readonly path: string;
  readonly parameters: ReadonlyMap<string, readonly string[]>;
}

/** Undefined if its path is not UTF-8. */
export function splitUrl(url: string): SplitUrl | undefined {
  const [encoded = '', query = ''] = url.replace(/^https?:\/\/[^/?]*/i, '').split(/\?(.*)/s);
  const path = decoded(encoded);
  return path === undefined ? undefined : { path, parameters: parametersIn(query) };
}

/** Each hole ends at the first place where the next piece fits, so no address takes long. Only a path's last may hold slashes. */
function fill({ pieces, holes }: Pattern, text: string, values: string[], isPath: boolean): boolean {
  let position = 0;
  for (const [index, piece] of pieces.entries()) {
    const hole = holes[index - 1];
    piece.lastIndex = hole === undefined || hole < 0 ? position : position + 1;
    const found = piece.exec(text);
    if (!found) return false;
    const value = text.slice(position, found.index);
    if (isPath && index < holes.length && value.includes('/')) return false;
    if (hole !== undefined && hole >= 0) values[hole] = value;
    position = found.index + found[0].length;
  }
  return true;
}

function parametersIn(query: string): Map<string, string[]> {
  const parameters = new Map<string, string[]>();
  for (const [name, value] of pairsOf(`?${query}`)) {
    const values = parameters.get(name.toLowerCase());
    if (values) values.push(value);
    else parameters.set(name.toLowerCase(), [value]);
  }
  return parameters;
}

function decoded(text: string): string | undefined {
  try {
    return decodeURIComponent(text);
  } catch {
    return undefined;
  }
}
