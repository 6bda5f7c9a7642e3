import { type Mark, type Run, runsOf } from "./runs.ts";

/** A platform's format. `inner` and `label` are already in it; `text`, `code` and `url` are raw, and need escaping. */
export interface Format {
  /** The most UTF-16 units in a message, markup included. */
  limit: number;
  text(text: string): string;
  bold(inner: string): string;
  italic(inner: string): string;
  strike(inner: string): string;
  quote(inner: string): string;
  code(code: string): string;
  /** Tables come here too. `language` is empty, or a few letters, digits and `_+#-`. */
  block(code: string, language: string): string;
  /** Only to http and https. */
  link(label: string, url: string): string;
  /** A bare web address. Left out, it is text. */
  url?(url: string): string;
}

const graphemes = new Intl.Segmenter();

/**
 * Markdown as messages in a format, each whole in itself: a span or code block that is cut is closed and opened again.
 * Cuts at a paragraph, else a line, else a word, else a grapheme, and keeps whole a code block that fits one message.
 */
export function splitMarkdown(markdown: string, format: Format): string[] {
  const runs = runsOf(markdown);
  const text = runs.map((run) => run.text).join("");
  let end = 0;
  const placed = runs.map((run) => {
    const start = end;
    end += run.text.length;
    return { ...run, start, end };
  });
  const blocks = placed.filter(({ marks }) => marks.at(-1)?.type === "block");
  const blockAround = (at: number) => blocks.find((block) => block.start < at && at < block.end);

  function piece(from: number, to: number): string {
    const within = placed.filter((run) => run.end > from && run.start < to);
    const cut = within.map((run) => ({ ...run, text: text.slice(Math.max(run.start, from), Math.min(run.end, to)) }));
    return render(cut, format, 0);
  }
  const fits = (from: number, to: number): boolean => piece(from, to).length <= format.limit;

  function furthest(from: number): number {
    let [low, high] = [from + 1, Math.min(text.length, from + format.limit)];
    if (fits(from, high)) return high;
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if (fits(from, middle)) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  function bestCut(from: number, most: number): number {
    if (most === text.length) return most;
    const block = blockAround(most);
    if (block && block.start > from && fits(block.start, block.end)) return block.start;
    // A break near the start would make a message of a few words.
    const least = from + (most - from) / 4;
    for (const gap of block ? ["\n", " "] : ["\n\n", "\n", " "]) {
      const at = text.lastIndexOf(gap, most);
      const other = blockAround(at);
      if (at > least) return other && other !== block ? other.end : at;
    }
    const start = graphemes.segment(text.slice(from, most + 2)).containing(most - from)?.index;
    if (start) return from + start;
    return most - from > 1 && !text.slice(from, most).isWellFormed() ? most - 1 : most;
  }

  const pieces: string[] = [];
  for (let from = 0; from < text.length; ) {
    let to = bestCut(from, furthest(from));
    // A shorter text can take more markup, as when a cut leaves a backtick beside a fence.
    while (to - from > 1 && !fits(from, to)) to = bestCut(from, to - 1);
    const shown = text.slice(from, to).trimEnd().length;
    if (shown > 0) pieces.push(piece(from, from + shown));
    from = to + (/^(\n+| )/.exec(text.slice(to, to + 10))?.[0].length ?? 0);
  }
  return pieces;
}

function render(runs: Run[], format: Format, depth: number): string {
  let rendered = "";
  for (let at = 0; at < runs.length; ) {
    const mark = runs[at]?.marks[depth];
    const start = at;
    while (at < runs.length && runs[at]?.marks[depth] === mark) at++;
    rendered += span(mark, runs.slice(start, at), format, depth);
  }
  return rendered;
}

function span(mark: Mark | undefined, runs: Run[], format: Format, depth: number): string {
  const raw = runs.map((run) => run.text).join("");
  if (!mark || raw.trim() === "") return format.text(raw);
  if (mark.type === "code") return format.code(raw);
  if (mark.type === "block") return format.block(raw, mark.language);
  if (mark.type === "url") return format.url ? format.url(raw) : format.text(raw);
  const inner = render(runs, format, depth + 1);
  return mark.type === "link" ? format.link(inner, mark.url) : format[mark.type](inner);
}
