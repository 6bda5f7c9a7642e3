import { between, fenced, quoted, safeUrl, withoutFences } from "../markdown/markers.ts";
import type { Format } from "../markdown/split.ts";

/** An underscore within a word marks nothing, and is left as it is. */
const MARKUP = /[\\*~`|<[\]]|(?<![a-z\d])_|_(?![a-z\d])|(?<=^ {0,8})[#>-]/gim;

const escaped = (text: string): string => withoutFences(text.replace(MARKUP, "\\$&"));
const address = (url: string): string => `<${safeUrl(url).replaceAll("(", "%28").replaceAll(")", "%29")}>`;

/** Addresses stand between `<` and `>`, which keeps Discord from fetching a preview. */
export const DISCORD_MARKDOWN: Format = {
  limit: 2000,
  text: escaped,
  bold: between("**"),
  italic: between("*"),
  strike: between("~~"),
  quote: quoted,
  code: (code) => (code.includes("`") ? `\`\` ${withoutFences(code)} \`\`` : `\`${code}\``),
  block: fenced,
  // Discord shows a link's markup as it is when the label looks like an address.
  link: (label, url) => (label.includes("://") ? `${label} (${address(url)})` : `[${label}](${address(url)})`),
  // The rest of an address that was cut is no address.
  url: (url) => (/^https?:\/\//i.test(url) ? `<${safeUrl(url)}>` : escaped(url)),
};
