import { expect, test } from "bun:test";
import { amountIn } from "./amounts.ts";

test("dollars become exact cents, and an empty field no limit", () => {
  const typed = ["19.99", " $1,200 ", "7.5", ".05", "0", " "];
  expect(typed.map((text) => amountIn(text, "it", 2))).toEqual([1999, 120_000, 750, 5, 0, null]);
});

test.each(["7,50", "0,500", "1.000", "-1", "1e3", "ten", "."])("%s is refused, not guessed at", (text) => {
  expect(() => amountIn(text, "the limit", 2)).toThrow("the limit must be an amount");
});
