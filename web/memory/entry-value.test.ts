import { expect, test } from "bun:test";
import { readValue } from "./entry-value.ts";

test.each([
  ['{"a": [1, null]}', { a: [1, null] }],
  ["42", 42],
  ['"9007199254740993"', "9007199254740993"],
  ["next Tuesday", "next Tuesday"],
])("%s is stored as %j", (typed, value) => expect(readValue(typed)).toEqual(value));

test.each([
  ['{"a": 1,}', "not valid JSON"],
  ['{"id": 9007199254740993}', "in quotes"],
])("%s is refused rather than stored as something else", (typed, cause) =>
  expect(() => readValue(typed)).toThrow(cause),
);
