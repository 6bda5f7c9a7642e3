const FENCE = "```";
const TWO_OF_THREE = /``(?=`)/g;

/** For formats whose markers work only within a line, and only when they touch the text. */
export function between(marker: string): (inner: string) => string {
  const marked = (line: string): string => {
    const text = line.trim();
    return text ? line.replace(text, () => marker + text + marker) : line;
  };
  return (inner) => inner.split("\n").map(marked).join("\n");
}

/** These formats cannot escape a fence, so a zero-width space takes it apart, and keeps one from forming at an edge. */
export function withoutFences(text: string): string {
  return text.replace(TWO_OF_THREE, "$&\u200b").replace(/^(?=`)|(?<=`)$/g, "\u200b");
}

/** An address without the signs that would end it, or start code. */
export function safeUrl(url: string): string {
  return url.replace(/[<>|`]/g, encodeURIComponent);
}

export function fenced(code: string, language = ""): string {
  return `${FENCE}${language}\n${code.replace(TWO_OF_THREE, "$&\u200b")}\n${FENCE}`;
}

/** A code block stays out of the quote, where its lines would show the marker. */
export function quoted(inner: string): string {
  let inBlock = false;
  const lines = inner.split("\n").map((line) => {
    const isFence = line.includes(FENCE);
    if (isFence) inBlock = !inBlock;
    return isFence || inBlock ? line : `> ${line}`;
  });
  return lines.join("\n");
}
