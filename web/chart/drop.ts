import { CARD, type Point } from "../../src/protocol/layout.ts";
import type { Move } from "../workspaces/moves.ts";
import { type Box, type Boxes, boxAt, frameOf, insideTeam, overlap } from "./layout.ts";

/** Cards in the hand, none of them inside another. They push nothing aside until they are let go. */
export interface Held {
  ids: ReadonlySet<string>;
  /** How far they have come. */
  shift: Point;
  pointer: Point;
}

function lineage(boxes: Boxes, box: Box | undefined): Box[] {
  return box ? [box, ...lineage(boxes, boxes.get(box.parentId ?? ""))] : [];
}

/** Exactly 0, 0 would read as not placed yet. */
export function placed(point: Point, inTeam: boolean): Point {
  const { x, y } = inTeam ? insideTeam(point) : point;
  return { x: Math.round(x), y: Math.round(y) || 1 };
}

/** What letting go would do. The cards join whatever is under the pointer, but stay in a team that they still touch. */
export function movesOnDrop(boxes: Boxes, { ids, shift, pointer }: Held): Move[] {
  const resting = [...boxes.values()].filter((box) => !lineage(boxes, box).some(({ id }) => ids.has(id)));
  const under = boxAt(resting, pointer);
  const carried = [...ids].flatMap((id) => boxes.get(id) ?? []);
  const lifted = (box: Box) => ({ ...frameOf(box), x: box.origin.x + shift.x, y: box.origin.y + shift.y });
  const staying = carried.some((box) => {
    const lead = boxes.get(box.parentId ?? "");
    if (under === lead) return true;
    return lead && (!under || lineage(boxes, lead).includes(under)) && overlap(lifted(box), frameOf(lead));
  });
  return carried.map((box) => {
    const { id, parentId } = box;
    const newLead = under?.id ?? null;
    if (staying || newLead === parentId)
      return { id, ...placed({ x: box.x + shift.x, y: box.y + shift.y }, !!parentId) };
    // A single or folded card has no floor to put them on.
    if (under?.height === CARD.height) return { id, parent_id: newLead, x: 0, y: 0 };
    const { x, y } = lifted(box);
    const corner = under?.origin ?? { x: 0, y: 0 };
    return { id, parent_id: newLead, ...placed({ x: x - corner.x, y: y - corner.y }, !!under) };
  });
}
