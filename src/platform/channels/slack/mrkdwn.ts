import { between, fenced, quoted, safeUrl, withoutFences } from "../markdown/markers.ts";
import type { Format } from "../markdown/split.ts";

const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;" };
const CHARACTERS: Record<string, string> = { "&amp;": "&", "&lt;": "<", "&gt;": ">" };

/** Every mention is written between `<` and `>`, so escaped text notifies nobody. */
const escaped = (text: string): string => text.replace(/[&<>]/g, (character) => ENTITIES[character] ?? character);

export const MRKDWN: Format = {
  // That of a section block, which carries the text above buttons.
  limit: 3000,
  text: (text) => withoutFences(escaped(text)),
  bold: between("*"),
  italic: between("_"),
  strike: between("~"),
  quote: quoted,
  code: (code) => (code.includes("`") ? withoutFences(escaped(code)) : `\`${escaped(code)}\``),
  block: (code) => fenced(escaped(code)),
  link: (label, url) => `<${escaped(safeUrl(url))}|${label.replaceAll("\n", " ")}>`,
};

/** A message as its author typed it, less a mention of the bot at its start. */
export function typedText(text: string, botId?: string): string {
  const mention = `<@${botId}>`;
  return (text.startsWith(mention) ? text.slice(mention.length).replace(/^[\s:,]+/, "") : text)
    .replace(/<([^<>|]+)(?:\|([^<>]*))?>/g, (_, target: string, label?: string) => {
      if (/^[@#]/.test(target)) return label ? target.charAt(0) + label : target;
      if (target.startsWith("!")) return label ?? `@${target.slice(1)}`;
      return !label || target.endsWith(label) ? (label ?? target) : `[${label}](${target})`;
    })
    .replace(/&(amp|lt|gt);/g, (entity) => CHARACTERS[entity] ?? entity);
}
