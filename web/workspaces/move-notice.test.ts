import { expect, test } from "bun:test";
import { moveNotice } from "./move-notice.ts";

const chart = (leads) => new Map(Object.entries(leads).map(([id, parent_id]) => [id, { id, name: id, parent_id }]));

test.each([
  [{ A: null, B: null }, { B: "A" }, "Moved B into the team of A. Who may talk to whom is unchanged."],
  [{ A: null, B: "A", C: "A" }, { B: null }, "Moved B to the top level. It can no longer talk to C."],
  [
    { A: null, B: "A", C: null, D: null, E: null, F: null },
    { B: null },
    "Moved B to the top level. It can now talk to C, D and 2 others.",
  ],
  [
    { A: null, B: "A", C: null, D: null },
    { C: "A", D: "A" },
    "Moved C and D into the team of A. They can now talk to B.",
  ],
])("a move names who is gained and lost: %j, then %j", (before, moves, notice) => {
  expect(moveNotice(chart(before), chart({ ...before, ...moves }), Object.keys(moves))).toBe(notice);
});
