import { randomInt } from "node:crypto";
import * as fc from "fast-check";

/** `SOAK=1` makes a fuzz run of the seeded tests: many more cases, from `SEED` or from a fresh seed. */
export const SOAK = process.env.SOAK === "1";

const SOAK_FACTOR = 100;

export const SEED = Number(process.env.SEED || (SOAK ? randomInt(2 ** 31) : 1));
if (!Number.isSafeInteger(SEED)) throw new Error("SEED must be a whole number");
if (SOAK) console.error(`To repeat this run: SOAK=1 SEED=${SEED}`);

/** The options of `fc.assert` for a property that gets `runs` cases in an ordinary run. */
export function seeded(runs) {
  // Running out of time is no failure: it bounds a soak on any machine.
  const soak = { numRuns: runs * SOAK_FACTOR, plugins: [fc.interruptAfterTimeLimit(20_000)] };
  return { seed: SEED, ...(SOAK ? soak : { numRuns: runs }) };
}

/** Text joined from `pieces`, which reaches more of a parser than random characters do. */
export function madeOf(pieces, minLength = 0) {
  return fc.array(fc.constantFrom(...pieces), { minLength }).map((some) => some.join(""));
}

/** The `yaml` package loses the spaces when it writes a text of nothing but blank lines. */
export const writableAsYaml = (text) => text.trim() !== "" || !text.includes(" ") || !text.includes("\n");

const ENCODINGS = [
  (text) => Buffer.from(text),
  (text) => Buffer.from(`\uFEFF${text}`),
  (text) => Buffer.from(`\uFEFF${text}`, "utf16le"),
  (text) => Buffer.from(`\uFEFF${text}`, "utf16le").swap16(),
];

/** A function that gives a text's bytes as some editor saves them. */
export const savedAnyWay = fc.tuple(fc.constantFrom(...ENCODINGS), fc.constantFrom("\n", "\r\n", "\r")).map(
  ([encode, lineEnd]) =>
    (text) =>
      encode(text.replaceAll("\n", lineEnd)),
);
