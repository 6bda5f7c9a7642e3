const FENCE = "```";

/** For formats whose markers work only within a line, and only when they touch the text. */
export function between(marker: string): (inner: string) => string {
  const marked = (line: string): string => {
    const text = line.trim();
    return text ? line.replace(text, () => marker + text + marker) : line;
  };
  return (inner) => inner.split("\n").map(marked).join("\n");
}

/** These formats cannot escape a fence, so a zero-width space takes it apart. */
export function withoutFences(text: string): string {
  return text.replace(/``(?=`)/g, "``\u200b");
}

export function fenced(code: string, language = ""): string {
  return `${FENCE}${language}\n${withoutFences(code)}\n${FENCE}`;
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
