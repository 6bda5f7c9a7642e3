import type { KeyboardEvent } from "react";
import { type Point, TEAM } from "../../src/protocol/layout.ts";
import { subjectsOf } from "../stage/marks.ts";
import { fleet } from "../workspaces/fleet.ts";
import { topsOf } from "../workspaces/hierarchy.ts";
import { tryMove } from "../workspaces/moves.ts";
import { placed } from "./drop.ts";
import type { Box, Boxes } from "./layout.ts";

export const KEY_HELP =
  "Enter opens it, Space selects it, the arrow keys go to its neighbours, and with Shift they move it.";

const ARROWS: Record<string, Point> = {
  ArrowLeft: { x: -1, y: 0 },
  ArrowRight: { x: 1, y: 0 },
  ArrowUp: { x: 0, y: -1 },
  ArrowDown: { x: 0, y: 1 },
};

/** The nearest card in that direction, where straying from the line counts triple. */
function neighbour(boxes: Boxes, from: Box, arrow: Point): Box | undefined {
  const ahead = [...boxes.values()].flatMap((box) => {
    const [x, y] = [box.origin.x - from.origin.x, box.origin.y - from.origin.y];
    const along = x * arrow.x + y * arrow.y;
    return along > TEAM.padding * 2 ? [{ box, cost: along + 3 * Math.abs(x * arrow.y + y * arrow.x) }] : [];
  });
  return ahead.sort((a, b) => a.cost - b.cost)[0]?.box;
}

export function onArrow(event: KeyboardEvent, boxes: Boxes): void {
  const [box, arrow] = [boxes.get((event.target as HTMLElement).dataset.id ?? ""), ARROWS[event.key]];
  if (!box || !arrow || event.altKey || event.metaKey) return;
  event.preventDefault();
  if (!event.shiftKey) {
    const next = `[data-id="${neighbour(boxes, box, arrow)?.id}"]`;
    event.currentTarget.querySelector<HTMLElement>(next)?.focus({ preventScroll: true });
    return;
  }
  const nudged = topsOf(fleet.get(), subjectsOf(box.id)).flatMap(({ id }) => boxes.get(id) ?? []);
  tryMove(
    nudged.map(({ id, parentId, x, y }) => ({
      id,
      ...placed({ x: x + arrow.x * TEAM.gap, y: y + arrow.y * TEAM.gap }, parentId !== null),
    })),
  );
}
