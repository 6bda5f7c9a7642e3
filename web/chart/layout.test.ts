import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { CARD, TEAM } from "../../src/protocol/layout.ts";
import { layOut, overlap, tidied } from "./layout.ts";

const at = (id, parent_id, x = 0, y = 0, collapsed = false) => ({ id, parent_id, x, y, collapsed });

test("a card stays where it is stored, and its lead grows around it", () => {
  const boxes = layOut([at("lead", null, 100, 50), at("member", "lead", 500, 300)]);
  expect(boxes.get("member").origin).toEqual({ x: 600, y: 350 });
  expect(boxes.get("lead")).toMatchObject({
    width: 500 + CARD.width + TEAM.padding,
    height: 300 + CARD.height + TEAM.padding,
  });
});

test("a folded lead is one card that counts everyone below it", () => {
  const boxes = layOut([at("lead", null, 0, 0, true), at("member", "lead"), at("junior", "member")]);
  expect([...boxes.values()]).toMatchObject([{ id: "lead", descendants: 2, ...CARD }]);
});

test("placing one card does not move those that were never placed", () => {
  const before = layOut([at("a", null), at("b", null), at("c", null)]);
  const after = layOut([at("a", null, 0, 900), at("b", null), at("c", null)]);
  expect([after.get("b"), after.get("c")]).toEqual([before.get("b"), before.get("c")]);
});

test("whatever is stored, no two teammates overlap and every member lies inside its lead", () => {
  const coordinate = fc.oneof(fc.constant(0), fc.integer({ min: -300, max: 900 }));
  const chart = fc.array(fc.tuple(fc.nat(), coordinate, coordinate), { minLength: 2, maxLength: 25 });
  const property = fc.property(chart, (rows) => {
    const boxes = layOut(rows.map(([pick, x, y], i) => at(`${i}`, pick % 4 && i ? `${pick % i}` : null, x, y)));
    expect(boxes.size).toBe(rows.length);
    for (const box of boxes.values()) {
      const mates = [...boxes.values()].filter((other) => other !== box && other.parentId === box.parentId);
      expect(mates.filter((mate) => overlap(box, mate))).toEqual([]);
      const lead = boxes.get(box.parentId);
      if (!lead) continue;
      expect(box.x > 0 && box.y >= TEAM.header).toBe(true);
      expect(box.x + box.width < lead.width && box.y + box.height < lead.height).toBe(true);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});

test("an arranged chart is drawn exactly as it is stored, and near the shape of a screen", () => {
  const rows = Array.from({ length: 50 }, (_, i) => at(`${i}`, i ? `${Math.floor((i - 1) / 3)}` : null, i * 7, 900));
  const places = new Map(tidied(rows).map((place) => [place.id, place]));
  const boxes = layOut(rows.map((row) => ({ ...row, ...places.get(row.id) })));
  for (const [id, place] of places) expect(boxes.get(id)).toMatchObject(place);
  expect(boxes.get("0").width / boxes.get("0").height).toBeWithin(1, 2.5);
});

test("a new card finds a free place, and moves none that was placed", () => {
  const boxes = layOut([at("old", null, 320, 10), at("new", null)]);
  expect(boxes.get("old")).toMatchObject({ x: 320, y: 10 });
  expect(overlap(boxes.get("old"), boxes.get("new"))).toBe(false);
});
