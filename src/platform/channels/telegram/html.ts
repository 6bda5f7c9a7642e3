import type { Format } from "../markdown/split.ts";

const escaped = (text: string): string => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

/** HTML, because Telegram's two Markdown modes refuse or mangle a stray `_`, `*` or `[`. */
export const TELEGRAM_HTML: Format = {
  limit: 4096,
  text: escaped,
  bold: (inner) => `<b>${inner}</b>`,
  italic: (inner) => `<i>${inner}</i>`,
  strike: (inner) => `<s>${inner}</s>`,
  quote: (inner) => `<blockquote>${inner}</blockquote>`,
  code: (code) => `<code>${escaped(code)}</code>`,
  block: (code, language) =>
    language ? `<pre><code class="language-${language}">${escaped(code)}</code></pre>` : `<pre>${escaped(code)}</pre>`,
  link: (label, url) => `<a href="${escaped(url).replaceAll('"', "&quot;")}">${label}</a>`,
};

/** A message in the format above as plain text, which is never longer. */
export function withoutTags(html: string): string {
  return html
    .replace(/<a href="([^"]*)">(.*?)<\/a>/gs, "$2 ($1)")
    .replace(/<[^>]*>/g, "")
    .replaceAll("&lt;", "<")
    .replaceAll("&gt;", ">")
    .replaceAll("&quot;", '"')
    .replaceAll("&amp;", "&");
}
