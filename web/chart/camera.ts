import { replaceEqualDeep } from "@tanstack/react-query";
import { getViewportForBounds, useReactFlow, type Viewport } from "@xyflow/react";
import { type RefObject, useEffect, useEffectEvent, useImperativeHandle, useReducer, useRef } from "react";
import { CARD, type Point } from "../../src/protocol/layout.ts";
import { ask, server } from "../api/server.ts";
import { onPhone } from "../state/device.ts";
import { useSelectedId } from "../state/route.ts";
import { type Box, type Boxes, contains, faceOf, frameOf, overlap, type Rect } from "./layout.ts";
import { visibleBox } from "./nodes.ts";

export const MIN_ZOOM = 0.02;
const READABLE_ZOOM = 0.55;
const SAVE_AFTER_MS = 400;

/** The server's first viewport. While that one is saved, the camera keeps the whole chart in view. */
const UNSET: Viewport = { x: 0, y: 0, zoom: 1 };

export interface Camera {
  /** Call once React Flow can move. */
  start(): void;
  fit(): void;
  zoomTo(id: string): void;
  centre(point: Point): void;
  /** Pans to a card that is out of sight. */
  reveal(id: string): void;
  zoom(direction: "zoomIn" | "zoomOut"): void;
  /** `gesture` is null when the camera moves by itself. */
  onMove(gesture: unknown, viewport: Viewport): void;
}

/** The camera of the chart on screen, for the menus around it. */
export const shownCamera: { current: Camera | null } = { current: null };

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

/** Follows the chart until the user pans or zooms, and from then on saves their view. Keeps the selected card in sight. */
export function useCamera(frame: RefObject<HTMLElement | null>, boxes: Boxes, saved: Viewport | undefined): Camera {
  const flow = useReactFlow();
  const selectedId = useSelectedId();
  const started = useRef(false);
  const following = useRef(!saved || onPhone() || replaceEqualDeep(UNSET, saved) === UNSET);
  const wantsWhole = useRef(false);
  // Kept in view while the panel opens and closes beside it, until the user looks elsewhere.
  const zoomedTo = useRef<string>(null);
  const [refits, refit] = useReducer((times) => times + 1, 0);
  const saving = useRef<Timer>(undefined);
  const roots = [...boxes.values()].filter((box) => !box.parentId);

  function inSight({ x, y, zoom }: Viewport): Rect {
    const { clientWidth = 0, clientHeight = 0 } = frame.current ?? {};
    return { x: -x / zoom, y: -y / zoom, width: clientWidth / zoom, height: clientHeight / zoom };
  }

  function showing(bounds: Rect): Viewport {
    const { width, height } = inSight({ x: 0, y: 0, zoom: 1 });
    return getViewportForBounds(bounds, width, height, MIN_ZOOM, 1, { x: onPhone() ? "12px" : "40px", y: "60px" });
  }

  /** The viewport nearest to `current` that shows the selected card: with its whole team, if that stays readable. */
  function revealing(current: Viewport): Viewport {
    const box = visibleBox(boxes, selectedId);
    if (!box) return current;
    const options = [frameOf(boxes.get(box.parentId ?? "") ?? box), frameOf(box)];
    const subject = options.find((bounds) => showing(bounds).zoom >= READABLE_ZOOM) ?? faceOf(box);
    return current.zoom >= READABLE_ZOOM && contains(inSight(current), subject) ? current : showing(subject);
  }

  function bestFrom(current: Viewport): Viewport {
    const team = visibleBox(boxes, zoomedTo.current);
    if (team) return showing(frameOf(team));
    const whole = showing(boundsOf(roots));
    const wholeWillDo = following.current && (!selectedId || whole.zoom >= READABLE_ZOOM);
    const astray = !roots.some((root) => overlap(inSight(current), frameOf(root)));
    return revealing(wholeWillDo || astray ? whole : current);
  }

  function save(viewport: Viewport): void {
    clearTimeout(saving.current);
    // A viewport that is not saved costs one pan, which is not worth an interruption.
    const send = (): unknown => ask(server.canvas.viewport.put(viewport)).catch(() => {});
    // The server keeps one viewport, and one that suits a phone would spoil it for a desk.
    if (!onPhone()) saving.current = setTimeout(send, SAVE_AFTER_MS);
  }

  function takeOver(team: string | null = null): void {
    following.current = false;
    zoomedTo.current = team;
  }

  useEffect(() => {
    if (selectedId && selectedId !== zoomedTo.current) zoomedTo.current = null;
  }, [selectedId]);

  const adjust = useEffectEvent(() => {
    if (!started.current || roots.length === 0) return;
    const current = flow.getViewport();
    const best = wantsWhole.current ? showing(boundsOf(roots)) : bestFrom(current);
    wantsWhole.current = false;
    if (best !== current) void flow.setViewport(best, glide());
  });
  // A new observer reports at once, so a change of selection or of the chart's extent adjusts too.
  useEffect(() => {
    const observer = new ResizeObserver(() => adjust());
    if (frame.current) observer.observe(frame.current);
    return () => observer.disconnect();
  }, [selectedId, roots.length, boxes.size, refits]);

  const camera: Camera = {
    start() {
      void flow.setViewport(bestFrom(saved ?? UNSET));
      started.current = true;
    },
    fit() {
      following.current = true;
      wantsWhole.current = true;
      zoomedTo.current = null;
      // After the next render, which may bring a new arrangement.
      refit();
      save(UNSET);
    },
    zoomTo(id) {
      takeOver(id);
      refit();
    },
    reveal(id) {
      const [box, current] = [boxes.get(id), flow.getViewport()];
      if (!box || contains(inSight(current), faceOf(box))) return;
      camera.centre({ x: box.origin.x + CARD.width / 2, y: box.origin.y + CARD.height / 2 });
    },
    centre({ x, y }) {
      takeOver();
      void flow.setCenter(x, y, { zoom: flow.getZoom(), ...glide() });
    },
    zoom(direction) {
      takeOver();
      void flow[direction](glide());
    },
    onMove(gesture, viewport) {
      if (gesture) takeOver();
      if (!following.current) save(viewport);
    },
  };
  useImperativeHandle(shownCamera, () => camera);
  return camera;
}
