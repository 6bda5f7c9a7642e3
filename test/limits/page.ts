import { readFileSync } from "node:fs";
import { join } from "node:path";
import { KIB, MIB } from "./sizes.ts";

const UNITS = { KiB: KIB, MiB: MIB, GiB: 1024 * MIB, s: 1000, minutes: 60_000, days: 86_400_000 };

export const readProjectFile = (path) => readFileSync(join(import.meta.dir, "../..", path), "utf8");

/** The rows of docs/limits.md. `figures` are in bytes, milliseconds or pieces, and `statuses` are those past them. */
export const ROWS = readProjectFile("docs/limits.md")
  .split("\n")
  .filter((line) => line.startsWith("| ") && !line.startsWith("| What | Limit |"))
  .map((line) => {
    const [what, stated, past] = line.slice(2, -2).split(" | ");
    const figures = [...stated.matchAll(/(\d+(?:,\d{3})*)(?: (\w+))?/g)].map(([words, number, unit]) => ({
      words,
      limit: Number(number.replaceAll(",", "")) * (UNITS[unit] ?? 1),
    }));
    return { what, figures, statuses: (past.match(/\b[45]\d\d\b/g) ?? []).map(Number) };
  });

/** The shortest row that starts with `words`. */
export function rowOf(words) {
  const [row] = ROWS.filter(({ what }) => what.startsWith(words)).sort((a, b) => a.what.length - b.what.length);
  if (!row) throw new Error(`docs/limits.md has no row "${words}"`);
  return row;
}

/** A figure that a file in src/ keeps to itself: the product that it gives to the one constant or key called `name`. */
export function inCode(file, name) {
  const found = [...readProjectFile(`src/${file}`).matchAll(new RegExp(`\\b${name}(?: =|:) (\\d[\\w *]*)`, "g"))];
  if (found.length !== 1) throw new Error(`src/${file} sets ${name} ${found.length} times`);
  const factors = found[0][1].replaceAll("_", "").trim().split(" * ");
  return factors.reduce((product, factor) => product * ({ KIB, MIB }[factor] ?? Number(factor)), 1);
}
