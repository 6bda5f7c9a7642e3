import { Parser } from "htmlparser2";

const CHUNK_LENGTH = 16_384;
/** The parser's work for each tag grows with the depth. */
const MAX_DEPTH = 2000;
/** Links are written out in full, so a page's text can be far longer than the page. */
const MAX_LENGTH = 5_000_000;

const tags = (list: string): Set<string> => new Set(list.split(" "));
const UNREAD = tags("script style template svg iframe select nav");
const PARAGRAPHS = tags(
  "title p h1 h2 h3 h4 h5 h6 pre blockquote table dl hr section article header footer main aside",
);
const LINES = tags("div br li ul ol tr dt dd form figure figcaption caption address details summary");

/** Plain text with Markdown's marks for headings, lists, links and code. Other requests are served between chunks. */
export async function htmlToText(html: string, url: URL, signal: AbortSignal): Promise<string> {
  const open: { name: string; unread: boolean; link?: string; from: number }[] = [];
  const pieces: string[] = [];
  let base = url;
  let length = 0;
  let preformatted = 0;
  // What stands between the last text and the next, if any more comes.
  let breaks = 0;
  let gap = "";
  let mark = "";

  function write(text: string): void {
    const before = pieces.length === 0 ? "" : breaks > 0 ? "\n".repeat(breaks) : gap;
    pieces.push(before + mark + text);
    length += text.length;
    [breaks, gap, mark] = [0, "", ""];
  }

  function separate(name: string): void {
    breaks = Math.max(breaks, PARAGRAPHS.has(name) ? 2 : LINES.has(name) ? 1 : 0);
  }

  function linkTo(href = "#"): string | undefined {
    const target = href.startsWith("#") ? null : URL.parse(href, base.href);
    return target && /^(https?|mailto):$/.test(target.protocol) ? target.href : undefined;
  }

  const parser = new Parser({
    onopentag(name, attributes) {
      const unread = open.at(-1)?.unread || UNREAD.has(name) || "hidden" in attributes;
      const isLink = name === "a" && length < MAX_LENGTH;
      open.push({ name, unread, link: isLink ? linkTo(attributes.href) : undefined, from: pieces.length });
      if (name === "base") base = URL.parse(attributes.href ?? "", url.href) ?? url;
      if (unread) return;
      separate(name);
      if (name === "li") mark = "- ";
      else if (/^h[1-6]$/.test(name)) mark = `${"#".repeat(Number(name[1]))} `;
      else if (name === "td" || name === "th") gap = " | ";
      else if (name === "img" && attributes.alt?.trim()) write(`[image: ${attributes.alt.trim()}]`);
      else if (name === "pre" && preformatted++ === 0) write("```\n");
    },
    ontext(text) {
      if (open.at(-1)?.unread) return;
      if (preformatted > 0) return write(text);
      const words = text.replace(/\s+/g, " ");
      if (words.startsWith(" ")) gap ||= " ";
      if (words.trim() !== "") write(words.trim());
      if (words.endsWith(" ")) gap ||= " ";
    },
    onclosetag() {
      const element = open.pop();
      if (!element || element.unread) return;
      const { name, link, from } = element;
      if (link && pieces.length > from && preformatted === 0) {
        pieces.push(` <${link}>`);
        length += link.length;
      }
      if (name === "pre" && --preformatted === 0) write(pieces.at(-1)?.endsWith("\n") ? "```" : "\n```");
      if (/^(li|h[1-6])$/.test(name)) mark = "";
      separate(name);
    },
  });

  for (let at = 0; at < html.length; at += CHUNK_LENGTH) {
    if (open.length > MAX_DEPTH || length > MAX_LENGTH) {
      return `${pieces.join("")}\n\n[The rest of the page is left out: it is too long or nested too deeply.]`;
    }
    parser.write(html.slice(at, at + CHUNK_LENGTH));
    await new Promise(setImmediate);
    signal.throwIfAborted();
  }
  parser.end();
  return pieces.join("");
}
