const MAX_WORD_LENGTH = 100;

const WORD = /[\p{L}\p{N}\p{M}]+/gu;
const ACCENTED = /([\p{sc=Latin}\p{sc=Greek}])\p{M}+/gu;
/** Scripts that put no space between words; Korean joins particles to them. */
const UNSPACED = /([\p{scx=Han}\p{scx=Hira}\p{scx=Kana}\p{sc=Hang}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmr}\p{sc=Mymr}]+)/u;

/**
 * Text is cut into words here, so that both engines agree on what a word is and only stem it. A term holds nothing
 * but letters, marks and digits, in lower case and without accents, so it can never be read as query syntax.
 */
function termsOf(text: string, ofUnspaced: (characters: string[]) => string[]): string[] {
  const folded = text.normalize("NFKD").replace(ACCENTED, "$1").normalize("NFC").toLowerCase();
  return (folded.match(WORD) ?? []).flatMap((word) =>
    word.split(UNSPACED).flatMap((part, at) => {
      if (at % 2 === 1) return ofUnspaced([...part]);
      return part === "" ? [] : part.slice(0, MAX_WORD_LENGTH).toWellFormed();
    }),
  );
}

function pairs(characters: string[]): string[] {
  return characters.slice(1).map((second, at) => characters[at] + second);
}

export function indexTerms(content: string): string {
  return termsOf(content, (characters) => [...characters, ...pairs(characters)]).join(" ");
}

/** A memory must have all of them. */
export function queryTerms(query: string): string[] {
  return [...new Set(termsOf(query, (characters) => (characters.length > 1 ? pairs(characters) : characters)))];
}

/** One character, or signs alone, can only be looked for as they are. */
export function isLiteral(query: string): boolean {
  return [...query].length === 1 || queryTerms(query).length === 0;
}

export function containsText(content: string, text: string): boolean {
  return content.toLowerCase().includes(text.toLowerCase());
}
