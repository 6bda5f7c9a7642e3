import type { ViewportStore } from "@xyflow/react";
import type { Rect } from "./layout.ts";

/** The part of the canvas that is on screen, with `margin` screen pixels around it. */
export function sightOf({ transform: [x, y, zoom], width, height }: ViewportStore, margin = 0): Rect {
  return {
    x: (-x - margin) / zoom,
    y: (-y - margin) / zoom,
    width: (width + 2 * margin) / zoom,
    height: (height + 2 * margin) / zoom,
  };
}
