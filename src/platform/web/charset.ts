const MARKS = { efbbbf: "utf-8", fffe: "utf-16le", feff: "utf-16be" };
const IN_HEADER = /charset\s*=\s*["']?([\w:.-]+)/i;
const IN_MARKUP = /<(?:meta|\?xml)\s[^<>]*?(?:charset|encoding)\s*=\s*["']?([\w:.-]+)/i;

/** As a browser decides: the byte-order mark, the header, the markup, then UTF-8 if it is valid, else Windows-1252. */
export function decodePage(bytes: Uint8Array, contentType: string): string {
  const start = Buffer.from(bytes.subarray(0, 4096));
  const marked = Object.entries(MARKS).find(([mark]) => start.toString("hex", 0, 3).startsWith(mark))?.[1];
  const inMarkup = /html|xml|^$/i.test(contentType) ? IN_MARKUP.exec(start.toString("latin1"))?.[1] : undefined;
  // Markup that could be read as ASCII is not UTF-16, whatever it says.
  const labels = [marked, IN_HEADER.exec(contentType)?.[1], inMarkup?.replace(/^utf-16.*/i, "utf-8")];
  for (const label of labels) {
    const text = label && decodeAs(label, bytes, false);
    if (text) return text;
  }
  return decodeAs("utf-8", bytes, true) ?? decodeAs("windows-1252", bytes, false) ?? "";
}

/** Undefined for an unknown label, and when `fatal` for bytes that do not fit it. */
function decodeAs(label: string, bytes: Uint8Array, fatal: boolean): string | undefined {
  try {
    return new TextDecoder(label as Bun.Encoding, { fatal }).decode(bytes);
  } catch {
    return undefined;
  }
}
