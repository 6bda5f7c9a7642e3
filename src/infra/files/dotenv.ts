import { faultAt } from "./fault.ts";

const ASSIGNMENT = /^(?:export\s+)?([A-Za-z_][\w.-]*)\s*=(.*)$/s;
const QUOTED = /^(["'])(.*?)\1\s*(?:\s#.*)?$/s;

/**
 * The pairs of a `.env` file; the last of a name wins, and one without a value is left out. Nothing is expanded or
 * unescaped. A quoted value may span lines. Errors never quote the file, which holds secrets.
 */
export function parseDotenv(text: string, name: string): Map<string, string> {
  const pairs = new Map<string, string>();
  const lines = text.split("\n");
  for (let index = 0; index < lines.length; index++) {
    const place = { file: name, line: index + 1 };
    const line = (lines[index] ?? "").trimStart();
    if (line === "" || line.startsWith("#")) continue;
    const [, key, rest = ""] = ASSIGNMENT.exec(line) ?? [];
    if (!key) throw faultAt(place, "expected NAME=value, or a comment that starts with #");

    let value = rest.trimStart();
    const quote = /^["']/.exec(value)?.[0];
    if (/^[“”‘’]/.test(value)) throw faultAt(place, `the value of ${key} is in curly quotes; use straight ones`);
    if (quote && !value.includes(quote, 1)) {
      while (++index < lines.length && !lines[index]?.includes(quote)) value += `\n${lines[index]}`;
      // Text after that line's first quote means that it is the next assignment, and that this one was never closed.
      const after = lines[index]?.split(quote).slice(1).join(quote);
      if (after !== undefined && /^\s*$|^\s+#/.test(after)) value += `\n${lines[index]}`;
    }
    const bare = quote ? QUOTED.exec(value)?.[2] : rest.split(/\s#/, 1)[0]?.trim();
    if (bare === undefined) throw faultAt(place, `the quote around the value of ${key} is not closed at its end`);
    if (bare === "") pairs.delete(key);
    else pairs.set(key, bare);
  }
  return pairs;
}
