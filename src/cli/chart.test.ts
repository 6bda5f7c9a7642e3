import { expect, test } from "bun:test";
import { chartOf } from "./chart.ts";

const { find } = chartOf([
  { id: "aaaa1111", name: "Web", parent_id: null },
  { id: "bbbb2222", name: "QA", parent_id: "aaaa1111" },
  { id: "cccc3333", name: "A/B Lab", parent_id: null },
  { id: "dddd4444", name: "QA", parent_id: "cccc3333" },
  { id: "eeee5555", name: "Zoë", parent_id: "dddd4444" },
  { id: "ffff6666", name: "web", parent_id: "cccc3333" },
]);

test.each([
  ["Web", "aaaa1111"],
  ["web", "ffff6666"],
  ["web/qa", "bbbb2222"],
  ["A/B Lab", "cccc3333"],
  ["A/B Lab/QA", "dddd4444"],
  ["QA/zoe\u0308", "eeee5555"],
  ["DDDD", "dddd4444"],
])("%s names %s", (reference, id) => expect(find(reference).id).toBe(id));

test("an ambiguous name lists its matches, and an unknown one suggests", () => {
  expect(() => find("QA")).toThrow('Web/QA (bbbb2222), "A/B Lab/QA" (dddd4444)');
  expect(() => find("lab")).toThrow('did you mean "A/B Lab"?');
  expect(() => find("Sales")).toThrow("see `molecule ls`");
});
