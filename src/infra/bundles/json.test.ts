import { expect, test } from "bun:test";
import { parseJsonFile } from "./json.ts";

const long = "x".repeat(200);
const parse = (text) => parseJsonFile(Buffer.from(text), "a.json");

test("long texts and keys come back whole, whatever quotes and backslashes they hold", () => {
  const value = { [`${long}1`]: `${long}\\`, [`${long}2`]: [`"${long}\\": {`, `\\\\"${long}\n`], last: "" };
  expect(parse(JSON.stringify(value))).toEqual(value);
});

test.each([
  ["line 2: a backslash must be written", `{"a": "${long}",\n"b": "${long}\\q"}`],
  ["line 2: a tab or another control", `{"a": "${long}",\n"b": "${long}\t"}`],
  ["line 1: a text is not closed", `{"a": "${long},\n"b": "${long}"}`],
  ["line 3: a comma is missing", `{"a": "${long}",\n"b": "${long}"\n"c": 1}`],
  ["line 2: the key", `{"${long}": "${long}",\n"${long}" : 1}`],
  ["line 1: a text is not closed", `{"a": "${long}", "b": "${long}`],
])("among long texts, a fault is still named: %s", (cause, text) => {
  expect(() => parse(text)).toThrow(cause);
});
