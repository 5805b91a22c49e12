// Names as people search for them and expect them to be sorted.

/** What Unicode does not take apart, but people type in another way. */
const TYPED_AS: Readonly<Record<string, string>> = {
  ...{ ß: 'ss', æ: 'ae', œ: 'oe', þ: 'th', ø: 'o', ł: 'l', đ: 'd', ð: 'd', ħ: 'h', ı: 'i', ς: 'σ' },
  ...{ '‘': "'", '’': "'", '“': '"', '”': '"', '‐': '-', '‒': '-', '–': '-', '—': '-', '−': '-' },
};
const TYPED_OTHERWISE = new RegExp(`[${Object.keys(TYPED_AS).join('')}]`, 'g');

/** The accents of Latin, Greek and Cyrillic, and what cannot be seen. In other scripts, a mark makes another letter. */
const IGNORED = /[\u0300-\u036f\p{Cf}]/gu;

/** Without case or accents, with plain quotes and dashes, and with one plain space for any others. */
export function foldName(name: string): string {
  return name
    .normalize('NFKD')
    .toLowerCase()
    .replace(IGNORED, '')
    .replace(TYPED_OTHERWISE, (character) => TYPED_AS[character] ?? character)
    .replace(/\s+/g, ' ')
    .normalize('NFC');
}

/**
 * Compared by its bytes, it puts `file2` before `file10`: each number follows a capital that says how long it is.
 * A folded name has no capitals of its own.
 */
export function sortKeyOf(folded: string): string {
  return folded.replace(/0*(\d+)/g, (_, digits: string) => {
    return String.fromCharCode('A'.charCodeAt(0) + Math.min(digits.length, 26) - 1) + digits;
  });
}

let unfoldings: Map<string, string> | undefined;

/** Every character of the Basic Multilingual Plane that folds to this text, for a database that cannot fold. */
export function charactersFoldingTo(folded: string): string {
  if (!unfoldings) {
    unfoldings = new Map();
    for (let code = 0x20; code <= 0xffff; code++) {
      const character = String.fromCharCode(code);
      if (!/\p{Changes_When_NFKC_Casefolded}|[\s\xa0-\u2fff]/u.test(character)) continue;
      const text = foldName(character);
      if (text !== character) unfoldings.set(text, (unfoldings.get(text) ?? '') + character);
    }
  }
  return unfoldings.get(folded) ?? '';
}
