/**
 * A message as a reader sees it, in a format with backtick fences. `prose` undoes the markup outside code, and
 * `verbatim` the escapes that hold within code too.
 */
export function readMarkup(message, prose, verbatim = (text) => text) {
  const parts = message.split("```");
  if (parts.length % 2 === 0) throw new Error("a code block is not closed");
  const blocks = [];
  const read = parts.map((part, at) => {
    if (at % 2 === 0) {
      const spans = part.split(/(?<!\\)`([^`\n]+)`/);
      return spans.map((span, index) => verbatim(index % 2 ? span : prose(span))).join("");
    }
    blocks.push(verbatim(part.replace(/^[\w+#-]*\n|\n$/g, "")));
    return blocks.at(-1);
  });
  return { text: read.join(""), blocks };
}

/** Slack's and WhatsApp's markers, which work at the edges of words. */
export function withoutMarkers(text) {
  const bare = text.replace(/(?<![a-z\d])([*_~])(\S(?:[^\n]*?\S)??)\1(?![a-z\d])/gi, "$2");
  return bare === text ? text.replace(/^> /gm, "") : withoutMarkers(bare);
}
