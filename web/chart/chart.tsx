import { useQuery } from "@tanstack/react-query";
import { Background, Panel, ReactFlow, ReactFlowProvider, useReactFlow, type Viewport } from "@xyflow/react";
import { LayoutGrid, Maximize, Minus, Plus } from "lucide-react";
import { type MouseEvent, type ReactNode, useEffect, useMemo, useRef } from "react";
import { ask, server } from "../api/server.ts";
import { IconButton } from "../design/button.tsx";
import { Loading } from "../design/notice.tsx";
import { arrange } from "../stage/commands.ts";
import { choose, picked } from "../stage/marks.ts";
import { selectWorkspace } from "../state/route.ts";
import { useStore } from "../state/store.ts";
import { placements } from "../workspaces/fleet.ts";
import { MIN_ZOOM, shownCamera, useCamera } from "./camera.ts";
import { Card } from "./card.tsx";
import { useDrag } from "./drag.ts";
import { KEY_HELP, onArrow } from "./keys.ts";
import { boxAt, layOut } from "./layout.ts";
import { useMarquee } from "./marquee.tsx";
import { Messages } from "./messages.tsx";
import { Minimap } from "./minimap.tsx";
import { useNodes } from "./nodes.ts";

const NODE_TYPES = { card: Card };
const LABELS = { "node.a11yDescription.default": KEY_HELP, "node.a11yDescription.keyboardDisabled": KEY_HELP };
/** Until the camera starts, so that no card is drawn in detail, or at all, in a wrong place. */
const UNSEEN = { x: -1e5, y: -1e5, zoom: MIN_ZOOM };
const DOUBLE_CLICK_MS = 800;

/** The first click opens the panel and so moves the chart: a double click means what that one hit. */
function useZoomOnDoubleClick(): (id: string | undefined) => void {
  const first = useRef<{ id: string | undefined; at: number }>(null);
  useEffect(() => {
    function zoom(): void {
      const { id, at = 0 } = first.current ?? {};
      if (id && performance.now() - at < DOUBLE_CLICK_MS) shownCamera.current?.zoomTo(id);
    }
    addEventListener("dblclick", zoom);
    return () => removeEventListener("dblclick", zoom);
  }, []);
  return (id) => {
    first.current = { id, at: performance.now() };
  };
}

function Flow({ saved }: { saved: Viewport | undefined }): ReactNode {
  const frame = useRef<HTMLDivElement>(null);
  const flow = useReactFlow();
  const stored = useStore(placements);
  const boxes = useMemo(() => layOut(stored), [stored]);
  const camera = useCamera(frame, boxes, saved);
  const { held, hint, handlers } = useDrag(boxes);
  const { outline, onPointerDownCapture } = useMarquee(boxes);
  const firstClickOn = useZoomOnDoubleClick();

  function onNodeClick(event: MouseEvent, { id }: { id: string }): void {
    if (event.detail > 1 || (event.target as Element).closest("button")) return;
    firstClickOn(id);
    choose(id, event);
  }

  function onPaneClick({ detail, shiftKey, clientX: x, clientY: y }: MouseEvent): void {
    if (detail > 1 || shiftKey) return;
    firstClickOn(boxAt(boxes.values(), flow.screenToFlowPosition({ x, y }))?.id);
    picked.set([]);
    selectWorkspace(null);
  }

  return (
    <ReactFlow
      ref={frame}
      aria-label="Org chart"
      ariaLabelConfig={LABELS}
      attributionPosition="bottom-right"
      nodes={useNodes(boxes, held)}
      nodeTypes={NODE_TYPES}
      defaultViewport={UNSEEN}
      minZoom={MIN_ZOOM}
      maxZoom={1.6}
      nodeDragThreshold={4}
      nodesConnectable={false}
      elementsSelectable={false}
      disableKeyboardA11y
      zoomOnDoubleClick={false}
      deleteKeyCode={null}
      selectionKeyCode={null}
      multiSelectionKeyCode={null}
      panActivationKeyCode={null}
      onInit={camera.start}
      onMove={camera.onMove}
      onNodeClick={onNodeClick}
      onPaneClick={onPaneClick}
      onPointerDownCapture={onPointerDownCapture}
      onKeyDown={(event) => onArrow(event, boxes)}
      onFocus={({ target }) => target.matches(":focus-visible") && camera.reveal(target.dataset.id ?? "")}
      {...handlers}
    >
      <Background gap={20} size={1.2} />
      <Messages boxes={boxes} />
      {outline}
      {hint && (
        <Panel position="top-center" className="drag-hint">
          {hint}
        </Panel>
      )}
      <Panel position="bottom-left" className="floating chart-controls">
        <IconButton icon={Minus} label="Zoom out" onClick={() => camera.zoom("zoomOut")} />
        <IconButton icon={Plus} label="Zoom in" onClick={() => camera.zoom("zoomIn")} />
        <IconButton icon={Maximize} label="Fit the chart" onClick={camera.fit} />
        <IconButton icon={LayoutGrid} label="Arrange the chart" onClick={arrange} />
      </Panel>
      <Minimap boxes={boxes} />
    </ReactFlow>
  );
}

/** Needs at least one workspace. */
export function Chart(): ReactNode {
  const saved = useQuery({ queryKey: ["viewport"], queryFn: () => ask(server.canvas.viewport.get()), gcTime: 0 });
  if (saved.isPending) return <Loading>Loading the chart…</Loading>;
  return (
    <ReactFlowProvider>
      <Flow saved={saved.data} />
    </ReactFlowProvider>
  );
}
