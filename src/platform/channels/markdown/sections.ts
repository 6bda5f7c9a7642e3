const SECTION_LENGTH = 2000;
const MAX_SECTION_MARKS = 2500;
const MAX_MARKS = 10_000;
const MARKS = /[*_~`[\]<>|@&\\]|www\./g;
const CODE_LINE = 0.25;
const FENCE = /^ *(?:`{3,}(?=[^`]*$)|~{3,})/;
const DEEP_NESTING = /^(?:[ \t]*(?:>|[-*+][ \t]|\d{1,9}[.)][ \t])){12}|^[ \t]{100}/;

export interface Section {
  text: string;
  /** It has more markup than is worth parsing, and is shown as written. */
  plain: boolean;
}

/**
 * Cuts between top-level blocks. The parser's time grows with the square of the marks in what it is given, and it
 * holds up the whole server meanwhile, so it gets a bounded amount. The same text always gives the same sections.
 */
export function sectionsOf(markdown: string): Section[] {
  const sections: Section[] = [];
  let [text, marks, spent, fence, deep] = ["", 0, 0, "", false];

  function close(): void {
    const plain = deep || marks > MAX_SECTION_MARKS || spent + marks > MAX_MARKS;
    sections.push({ text: text.trimEnd(), plain });
    [text, marks, spent, deep] = ["", 0, plain ? spent : spent + marks, false];
  }

  for (const line of markdown.split(/\r\n?|\n/)) {
    if (!fence && text.length > SECTION_LENGTH && text.endsWith("\n\n") && /^\S/.test(line)) close();
    text += `${line}\n`;
    // A fence further in may be ended by its list, so what follows it counts as markup.
    const isCode = fence.startsWith("`") || fence.startsWith("~");
    marks += isCode ? CODE_LINE : 1 + (line.match(MARKS)?.length ?? 0);
    deep ||= !isCode && DEEP_NESTING.test(line);
    if (!fence) fence = FENCE.exec(line)?.[0] ?? "";
    else if (/^\s*(`+|~+)\s*$/.test(line) && line.includes(fence.trim())) fence = "";
  }
  close();
  return sections;
}
