import { type OnNodeDrag, useReactFlow } from "@xyflow/react";
import { useEffect, useRef, useState } from "react";
import type { Point } from "../../src/protocol/layout.ts";
import { landing, subjectsOf } from "../stage/marks.ts";
import { fleet } from "../workspaces/fleet.ts";
import { topsOf } from "../workspaces/hierarchy.ts";
import { tryMove } from "../workspaces/moves.ts";
import { shortName } from "../workspaces/short-names.ts";
import { type Held, movesOnDrop } from "./drop.ts";
import type { Boxes } from "./layout.ts";

interface Drag {
  held: Held | null;
  /** Says what letting go would do, if that changes a team. */
  hint: string | null;
  handlers: Record<"onNodeDragStart" | "onNodeDrag" | "onNodeDragStop", OnNodeDrag>;
}

function hintFor(leadId: string | null): string {
  const lead = fleet.get().get(leadId ?? "");
  return lead ? `Release to join the team of ${shortName(lead)}` : "Release to move to the top level";
}

export function useDrag(boxes: Boxes): Drag {
  const flow = useReactFlow();
  const grip = useRef<{ ids: Set<string>; from: Point }>(null);
  const [held, setHeld] = useState<Held | null>(null);
  const newLead = held ? movesOnDrop(boxes, held).find((move) => move.parent_id !== undefined)?.parent_id : undefined;
  useEffect(() => landing.set(newLead ?? null), [newLead]);

  function pointerOf(event: MouseEvent | TouchEvent): Point {
    const { clientX: x = 0, clientY: y = 0 } = ("changedTouches" in event ? event.changedTouches[0] : event) ?? {};
    return flow.screenToFlowPosition({ x, y });
  }

  function heldAt(event: MouseEvent | TouchEvent): Held | null {
    if (!grip.current) return null;
    const [{ ids, from }, pointer] = [grip.current, pointerOf(event)];
    return { ids, pointer, shift: { x: pointer.x - from.x, y: pointer.y - from.y } };
  }

  return {
    held,
    hint: newLead === undefined ? null : hintFor(newLead),
    handlers: {
      onNodeDragStart(event, { id }) {
        const tops = topsOf(fleet.get(), subjectsOf(id));
        grip.current = { ids: new Set(tops.map((top) => top.id)), from: pointerOf(event) };
      },
      onNodeDrag: (event) => setHeld(heldAt(event)),
      onNodeDragStop(event) {
        const last = heldAt(event);
        grip.current = null;
        setHeld(null);
        if (last) tryMove(movesOnDrop(boxes, last));
      },
    },
  };
}
