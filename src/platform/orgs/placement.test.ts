import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { seeded } from "../../../test/support/seeded.ts";
import { CARD, TEAM } from "../../protocol/layout.ts";
import { placeChart } from "./placement.ts";

const point = fc.record({ x: fc.integer({ min: -900, max: 900 }), y: fc.integer({ min: -900, max: 900 }) });
const box = (depth) =>
  fc.record({
    wish: fc.option(point, { nil: undefined }),
    members: depth === 0 ? fc.constant([]) : fc.array(box(depth - 1), { maxLength: 5 }),
  });
const forest = fc.array(box(2), { maxLength: 4 }).map((roots) => JSON.parse(JSON.stringify(roots)));

/** The frames of these boxes, having checked that none overlap at any depth. */
function framesOf(boxes) {
  const frames = boxes.map(({ position, members }) => {
    const inner = framesOf(members);
    for (const { x, y } of inner) expect(x >= TEAM.padding && y >= TEAM.header).toBe(true);
    return {
      ...position,
      right: position.x + Math.max(CARD.width, ...inner.map(({ right }) => right + TEAM.padding)),
      bottom: position.y + Math.max(CARD.height, ...inner.map(({ bottom }) => bottom + TEAM.padding)),
    };
  });
  const overlapping = frames.filter((a) =>
    frames.some((b) => a !== b && a.x < b.right && b.x < a.right && a.y < b.bottom && b.y < a.bottom),
  );
  expect(overlapping).toEqual([]);
  return frames;
}

test("a second org overlaps nothing and moves nothing", async () => {
  const holds = (first, second) => {
    placeChart(first);
    const before = structuredClone(first);
    placeChart([...first, ...second]);
    framesOf([...first, ...second]);
    expect(first).toEqual(before);
  };
  await fc.assert(fc.property(forest, forest, holds), seeded(100));
});

test("members added at any depth overlap nothing", async () => {
  const all = (boxes) => boxes.flatMap((one) => [one, ...all(one.members)]);
  const holds = (chart, additions) => {
    placeChart(chart);
    const present = all(chart);
    for (const [at, added] of additions) present[at % present.length]?.members.push(structuredClone(added));
    placeChart(chart);
    framesOf(chart);
  };
  await fc.assert(fc.property(forest, fc.array(fc.tuple(fc.nat(), box(1))), holds), seeded(200));
});

test("a team grows sideways rather than move the neighbour below it, which moves only if that is blocked too", () => {
  const card = (x, y, members = []) => ({ position: { x, y }, members });
  const chart = (...others) => [card(0, 0, [card(20, 132), { members: [] }]), card(0, 300), ...others];
  const [open, blocked] = [chart(), chart(card(320, 0))];
  placeChart(open);
  placeChart(blocked);
  expect([open[0].members[1].position, open[1].position.y]).toEqual([{ x: 300, y: 132 }, 300]);
  expect([blocked[0].members[1].position, blocked[1].position.y]).toEqual([{ x: 20, y: 276 }, 440]);
  expect(blocked[2].position).toEqual({ x: 320, y: 0 });
});

test("a root gets the spot it asks for when that is free, and the origin when it asks for none", () => {
  const [asking, silent] = [{ wish: { x: 500, y: 40 }, members: [] }, { members: [] }];
  placeChart([asking]);
  placeChart([silent]);
  expect([asking.position, silent.position]).toEqual([
    { x: 500, y: 40 },
    { x: 0, y: 0 },
  ]);
});

test("a new member goes below those that were moved by hand", () => {
  const members = [{ position: { x: 20, y: 400 }, members: [] }, { members: [] }];
  placeChart([{ position: { x: 0, y: 0 }, members }]);
  expect(members[1].position).toEqual({ x: TEAM.padding, y: 400 + CARD.height + TEAM.gap });
});
