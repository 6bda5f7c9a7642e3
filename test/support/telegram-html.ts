const TAGS = new Set("b strong i em u ins s strike del a code pre blockquote tg-spoiler span".split(" "));
const ENTITIES = { lt: "<", gt: ">", amp: "&", quot: '"' };

/** Reads `parse_mode: HTML` into `{text, blocks}`, and throws for what Telegram refuses. */
export function parseTelegramHtml(html) {
  const open = [];
  const blocks = [];
  let text = "";
  for (const { 0: token, index } of html.matchAll(/<[^>]*>?|[^<]+/g)) {
    if (token[0] !== "<") {
      text += token.replace(/&(lt|gt|amp|quot);/g, (_, name) => ENTITIES[name]);
      continue;
    }
    const where = `at byte offset ${Buffer.byteLength(html.slice(0, index))}`;
    const [, closes, name] = /^<(\/?)([^\s>]*)/.exec(token);
    if (!token.endsWith(">")) throw new Error(`Unclosed start tag ${where}`);
    if (closes) {
      const last = open.pop();
      if (last?.name !== name) throw new Error(`Unmatched end tag ${where}, found "</${name}>"`);
      if (name === "pre") blocks.push(text.slice(last.from));
    } else if (TAGS.has(name)) open.push({ name, from: text.length });
    else throw new Error(`Unsupported start tag "${name}" ${where}`);
  }
  if (open.length > 0) throw new Error(`Can't find end tag corresponding to start tag "${open[0].name}"`);
  return { text, blocks };
}
