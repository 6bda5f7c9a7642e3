import { between, fenced, quoted, safeUrl, withoutFences } from "../markdown/markers.ts";
import type { Format } from "../markdown/split.ts";

/** WhatsApp has no escapes, and no links but bare addresses. */
export const WHATSAPP_TEXT: Format = {
  limit: 4096,
  text: withoutFences,
  bold: between("*"),
  italic: between("_"),
  strike: between("~"),
  quote: quoted,
  code: (code) => (code.includes("`") ? withoutFences(code) : `\`${code}\``),
  block: (code) => fenced(code),
  link: (label, url) => (label === url ? label : `${label} (${safeUrl(url)})`),
};
