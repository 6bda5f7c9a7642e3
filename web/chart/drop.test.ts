import { expect, test } from "bun:test";
import { movesOnDrop } from "./drop.ts";
import { layOut } from "./layout.ts";

const at = (id, parent_id, x, y) => ({ id, parent_id, x, y, collapsed: false });
const boxes = layOut([at("lead", null, 0, 100), at("member", "lead", 20, 132), at("alone", null, 1000, 100)]);

function drop(id, x, y) {
  const { origin } = boxes.get(id);
  return movesOnDrop(boxes, {
    ids: new Set([id]),
    shift: { x, y },
    pointer: { x: origin.x + x + 10, y: origin.y + y + 10 },
  });
}

test("a member that still touches its team stays in it, and one pulled clear leaves", () => {
  expect(drop("member", 275, 0)).toEqual([{ id: "member", x: 295, y: 132 }]);
  expect(drop("member", 400, 0)).toEqual([{ id: "member", parent_id: null, x: 420, y: 232 }]);
});

test("a card joins the team or the single card under the pointer, but never its own member", () => {
  expect(drop("alone", -900, 0)).toEqual([{ id: "alone", parent_id: "lead", x: 100, y: 132 }]);
  expect(drop("member", 1000, -100)).toEqual([{ id: "member", parent_id: "alone", x: 0, y: 0 }]);
  expect(drop("lead", 50, 150)).toEqual([{ id: "lead", x: 50, y: 250 }]);
});
