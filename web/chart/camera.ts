import { replaceEqualDeep } from "@tanstack/react-query";
import { getViewportForBounds, useReactFlow } from "@xyflow/react";
import { type RefObject, useEffect, useEffectEvent, useRef } from "react";
import { api, type Viewport } from "../api/api.ts";
import { useSelectedId } from "../state/route.ts";
import { type Box, faceOf, overlap, type Rect } from "./layout.ts";

export const MIN_ZOOM = 0.05;
const READABLE_ZOOM = 0.55;
const SAVE_AFTER_MS = 400;

/** The server's first viewport. While that one is saved, the camera keeps the whole chart in view. */
const UNSET: Viewport = { x: 0, y: 0, zoom: 1 };

export interface Camera {
  /** Call once React Flow can move. */
  start(): void;
  fit(): void;
  zoom(direction: "zoomIn" | "zoomOut"): void;
  /** `gesture` is null when the camera moves by itself. */
  onMove(gesture: unknown, viewport: Viewport): void;
}

// The server keeps one viewport, and one that suits a phone would spoil it for a desk.
const onPhone = (): boolean => matchMedia("(max-width: 760px)").matches;

function glide(): { duration: number } {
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

/** Follows the chart until the user pans or zooms, and from then on saves their view. Keeps the selected card in sight. */
export function useCamera(
  frame: RefObject<HTMLElement | null>,
  boxes: ReadonlyMap<string, Box>,
  saved: Viewport | undefined,
): Camera {
  const flow = useReactFlow();
  const selectedId = useSelectedId();
  const started = useRef(false);
  const following = useRef(!saved || onPhone() || replaceEqualDeep(UNSET, saved) === UNSET);
  const saving = useRef<Timer>(undefined);
  const roots = [...boxes.values()].filter((box) => !box.parentId);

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
    return current.zoom >= READABLE_ZOOM && contains(inSight(current), subject) ? current : showing(subject);
  }

  function bestFrom(current: Viewport): Viewport {
    const whole = showing(boundsOf(roots));
    const wholeWillDo = following.current && (!selectedId || whole.zoom >= READABLE_ZOOM);
    const astray = !roots.some((root) => overlap(inSight(current), boundsOf([root])));
    return revealing(wholeWillDo || astray ? whole : current);
  }

  function save(viewport: Viewport): void {
    clearTimeout(saving.current);
    // A viewport that is not saved costs one pan, which is not worth an interruption.
    if (!onPhone()) saving.current = setTimeout(() => api.saveViewport(viewport).catch(() => {}), SAVE_AFTER_MS);
  }

  const adjust = useEffectEvent(() => {
    if (!started.current || roots.length === 0) return;
    const current = flow.getViewport();
    const best = bestFrom(current);
    if (best !== current) void flow.setViewport(best, glide());
  });
  // A new observer reports at once, so a change of selection or of roots adjusts too.
  useEffect(() => {
    const observer = new ResizeObserver(() => adjust());
    if (frame.current) observer.observe(frame.current);
    return () => observer.disconnect();
  }, [selectedId, roots.length]);

  return {
    start() {
      void flow.setViewport(bestFrom(saved ?? UNSET));
      started.current = true;
    },
    fit() {
      following.current = true;
      void flow.setViewport(showing(boundsOf(roots)), glide());
      save(UNSET);
    },
    zoom(direction) {
      following.current = false;
      void flow[direction](glide());
    },
    onMove(gesture, viewport) {
      if (gesture) following.current = false;
      if (!following.current) save(viewport);
    },
  };
}
