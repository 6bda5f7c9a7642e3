import { replaceEqualDeep } from "@tanstack/react-query";
import type { Node } from "@xyflow/react";
import { useMemo, useRef } from "react";
import type { Box } from "./layout.ts";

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
    // Only the face takes the pointer: a team can fill the screen, and dragging its floor must still pan.
    style: { pointerEvents: "none" },
    data: { descendants },
    domAttributes: { "aria-labelledby": `card-${id}`, "aria-roledescription": "workspace" },
  };
}

/** A node that did not change keeps its identity, so React Flow leaves it alone. */
export function useNodes(boxes: ReadonlyMap<string, Box>): CardNode[] {
  const previous = useRef(new Map<string, CardNode>());
  return useMemo(() => {
    const nodes = [...boxes.values()].map((box) => replaceEqualDeep(previous.current.get(box.id), nodeOf(box)));
    previous.current = new Map(nodes.map((node) => [node.id, node]));
    return nodes;
  }, [boxes]);
}
