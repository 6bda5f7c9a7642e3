import { useReactFlow, ViewportPortal } from "@xyflow/react";
import { type PointerEvent, type ReactNode, useState } from "react";
import type { Point } from "../../src/protocol/layout.ts";
import { picked } from "../stage/marks.ts";
import { type Boxes, contains, frameOf, overlap, type Rect } from "./layout.ts";

function between(a: Point, b: Point): Rect {
  return { x: Math.min(a.x, b.x), y: Math.min(a.y, b.y), width: Math.abs(a.x - b.x), height: Math.abs(a.y - b.y) };
}

/** Dragging the background with Shift picks the cards that it touches, and the teams that it encloses. */
export function useMarquee(boxes: Boxes): { outline: ReactNode; onPointerDownCapture(event: PointerEvent): void } {
  const flow = useReactFlow();
  const [area, setArea] = useState<Rect | null>(null);
  const at = (event: { clientX: number; clientY: number }): Point =>
    flow.screenToFlowPosition({ x: event.clientX, y: event.clientY });

  function onPointerDownCapture(event: PointerEvent): void {
    if (!event.shiftKey || event.button !== 0 || (event.target as Element).closest(".card-face, button")) return;
    // Or React Flow would pan.
    event.preventDefault();
    event.stopPropagation();
    const [from, before, listening] = [at(event), picked.get(), new AbortController()];
    const leads = new Set([...boxes.values()].map(({ parentId }) => parentId));
    function stretch(moved: globalThis.PointerEvent): void {
      const rect = between(from, at(moved));
      const caught = [...boxes.values()].filter((box) => (leads.has(box.id) ? contains : overlap)(rect, frameOf(box)));
      picked.set([...new Set([...before, ...caught.map(({ id }) => id)])]);
      setArea(rect);
    }
    function end(): void {
      listening.abort();
      setArea(null);
    }
    addEventListener("pointermove", stretch, { signal: listening.signal });
    for (const type of ["pointerup", "pointercancel"]) addEventListener(type, end, { signal: listening.signal });
  }

  const outline = area && (
    <ViewportPortal>
      <div className="marquee" style={{ left: area.x, top: area.y, width: area.width, height: area.height }} />
    </ViewportPortal>
  );
  return { outline, onPointerDownCapture };
}
