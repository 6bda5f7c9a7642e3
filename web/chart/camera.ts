import { getViewportForBounds, useReactFlow } from "@xyflow/react";
import { type RefObject, useEffect, useEffectEvent, useRef } from "react";
import { api, type Viewport } from "../api/api.ts";
import { useSelectedId } from "../state/route.ts";
import { type Box, faceOf, overlap, type Rect } from "./layout.ts";

export const MIN_ZOOM = 0.05;
const READABLE_ZOOM = 0.55;
const SAVE_AFTER_MS = 400;

export interface Camera {
  fit(): void;
  /** Call once React Flow can move. */
  start(): void;
  save(viewport: Viewport): void;
}

// The server keeps one viewport, and one that suits a phone would spoil it for a desk.
const onPhone = (): boolean => matchMedia("(max-width: 760px)").matches;

export function glide(): { duration: number } {
  return { duration: matchMedia("(prefers-reduced-motion: reduce)").matches ? 0 : 220 };
}

function boundsOf(boxes: Box[]): Rect {
  const x = Math.min(...boxes.map((box) => box.origin.x));
  const y = Math.min(...boxes.map((box) => box.origin.y));
  const right = Math.max(...boxes.map((box) => box.origin.x + box.width));
  const bottom = Math.max(...boxes.map((box) => box.origin.y + box.height));
  return { x, y, width: right - x, height: bottom - y };
}

function contains(outer: Rect, { x, y, width, height }: Rect): boolean {
  return x >= outer.x && y >= outer.y && x + width <= outer.x + outer.width && y + height <= outer.y + outer.height;
}

/** Restores and saves the viewport, and brings a newly selected card into sight. */
export function useCamera(
  frame: RefObject<HTMLElement | null>,
  boxes: ReadonlyMap<string, Box>,
  saved: Viewport | undefined,
): Camera {
  const flow = useReactFlow();
  const selectedId = useSelectedId();
  const started = useRef(false);
  const saving = useRef<number>(undefined);
  const roots = (): Box[] => [...boxes.values()].filter((box) => !box.parentId);

  function inSight({ x, y, zoom }: Viewport): Rect {
    const { clientWidth = 0, clientHeight = 0 } = frame.current ?? {};
    return { x: -x / zoom, y: -y / zoom, width: clientWidth / zoom, height: clientHeight / zoom };
  }

  function showing(bounds: Rect): Viewport {
    const { width, height } = inSight({ x: 0, y: 0, zoom: 1 });
    return getViewportForBounds(bounds, width, height, MIN_ZOOM, 1, onPhone() ? "12px" : "48px");
  }

  /** The viewport nearest to `current` that shows the selected card: with its whole team, if that stays readable. */
  function revealing(current: Viewport): Viewport {
    const box = boxes.get(selectedId ?? "");
    if (!box) return current;
    const options = [boundsOf([boxes.get(box.parentId ?? "") ?? box]), boundsOf([box])];
    const subject = options.find((bounds) => showing(bounds).zoom >= READABLE_ZOOM) ?? faceOf(box);
    return contains(inSight(current), subject) ? current : showing(subject);
  }

  const reveal = useEffectEvent(() => {
    const current = flow.getViewport();
    const next = revealing(current);
    if (next !== current) void flow.setViewport(next, glide());
  });
  useEffect(() => {
    if (selectedId && started.current) reveal();
  }, [selectedId]);

  return {
    fit: () => void flow.setViewport(showing(boundsOf(roots())), glide()),
    start() {
      const untouched = saved?.x === 0 && saved.y === 0 && saved.zoom === 1;
      const usable =
        saved && !untouched && !onPhone() && roots().some((root) => overlap(inSight(saved), boundsOf([root])));
      void flow.setViewport(revealing(usable ? saved : showing(boundsOf(roots()))));
      started.current = true;
    },
    save(viewport) {
      clearTimeout(saving.current);
      // A viewport that is not saved costs one pan, which is not worth an interruption.
      if (!onPhone()) saving.current = setTimeout(() => api.saveViewport(viewport).catch(() => {}), SAVE_AFTER_MS);
    },
  };
}
