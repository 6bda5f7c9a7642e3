import { expect, test } from "bun:test";
import { keysIn, withSkill } from "./config-file.ts";

test.each([
  ["", "review", true, "skills:\n  - review\n"],
  ["# Mine\nskills:\n  - a # kept\nmodel: x\n", "b", true, "# Mine\nskills:\n  - a # kept\n  - b\nmodel: x\n"],
  ["skills: [a, b]\r\nmodel: x\r\n", "a", false, "skills: [b]\r\nmodel: x\r\n"],
  ["\uFEFFskills: a\n", "b", true, "skills:\n  - a\n  - b\n"],
  ["skills: []\n", "null", true, 'skills:\n  - "null"\n'],
  ["skills:   [a]\n", "a", true, "skills:   [a]\n"],
  [
    "chat: 12345678901234567890\nv: 1.10\nzip: 007\n",
    "a",
    true,
    "chat: 12345678901234567890\nv: 1.10\nzip: 007\nskills:\n  - a\n",
  ],
])("listing a skill changes nothing else in %j", (before, skill, listed, after) => {
  expect(withSkill(before, skill, listed)).toBe(after);
});

test("a skill's name stays one name", () => {
  expect(keysIn(withSkill("skills: [a]", "b], tools: [c", true))).toEqual({ skills: ["a", "b], tools: [c"] });
});

test("a file that cannot be read is not rewritten", () => {
  expect(() => withSkill("a: [", "b", true)).toThrow("mend it in the Config tab");
});
