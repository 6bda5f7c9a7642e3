import { replaceEqualDeep } from "@tanstack/react-query";
import type { Node } from "@xyflow/react";
import { useMemo, useRef } from "react";
import { fleet } from "../workspaces/fleet.ts";
import type { Held } from "./drop.ts";
import type { Box, Boxes } from "./layout.ts";

const ABOVE_ALL = 1000;

// Only the face takes the pointer: a team can fill the screen, and dragging its floor must still pan.
const STYLE = { pointerEvents: "none" } as const;

export type CardNode = Node<{ descendants: number }, "card">;

function nodeOf({ id, parentId, x, y, width, height, descendants }: Box): CardNode {
  return {
    id,
    type: "card",
    parentId: parentId ?? undefined,
    position: { x, y },
    width,
    height,
    measured: { width, height },
    // With its size and its lack of handles stated, React Flow does not measure it and draw it again.
    handles: [],
    style: STYLE,
    data: { descendants },
    domAttributes: { "aria-labelledby": `card-${id}`, "aria-roledescription": "workspace" },
  };
}

/** A node that did not change keeps its identity, so React Flow leaves it alone. */
export function useNodes(boxes: Boxes, held: Held | null): CardNode[] {
  const previous = useRef(new Map<string, CardNode>());
  const resting = useMemo(() => {
    const nodes = [...boxes.values()].map((box) => replaceEqualDeep(previous.current.get(box.id), nodeOf(box)));
    previous.current = new Map(nodes.map((node) => [node.id, node]));
    return nodes;
  }, [boxes]);
  if (!held) return resting;
  return resting.map((node) => {
    if (!held.ids.has(node.id)) return node;
    const position = { x: node.position.x + held.shift.x, y: node.position.y + held.shift.y };
    return { ...node, position, zIndex: ABOVE_ALL, className: "held" };
  });
}

/** A member of a folded team is stood for by its nearest visible lead. */
export function visibleBox(boxes: Boxes, id: string | null | undefined): Box | undefined {
  return id ? (boxes.get(id) ?? visibleBox(boxes, fleet.get().get(id)?.parent_id)) : undefined;
}
