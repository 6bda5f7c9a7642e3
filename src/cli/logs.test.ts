import { expect, test } from "bun:test";
import { addedSince } from "./logs.ts";

const lines = (from, to) => Array.from({ length: to - from }, (_, n) => `line ${from + n}\n`).join("");

test.each([
  ["grew", lines(0, 3), lines(0, 5), lines(3, 5)],
  ["grew and lost its start", lines(0, 2000), lines(500, 2500), lines(2000, 2500)],
  ["began anew", lines(0, 3), "fresh\n", "fresh\n"],
])("a console that %s shows each line once", (_, before, after, added) => {
  expect(addedSince(before, after)).toBe(added);
});
