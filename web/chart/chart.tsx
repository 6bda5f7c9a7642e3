import { useQuery } from "@tanstack/react-query";
import { Background, type OnNodesChange, Panel, ReactFlow, ReactFlowProvider } from "@xyflow/react";
import { Maximize, Minus, Plus } from "lucide-react";
import { type KeyboardEvent, type MouseEvent, type ReactNode, useMemo, useRef, useState } from "react";
import { type Point, TEAM } from "../../src/protocol/layout.ts";
import { api, type Viewport } from "../api/api.ts";
import { IconButton } from "../design/button.tsx";
import { Loading } from "../design/notice.tsx";
import { selectWorkspace } from "../state/route.ts";
import { useStore } from "../state/store.ts";
import { placements, rearrange } from "../workspaces/fleet.ts";
import { MIN_ZOOM, useCamera } from "./camera.ts";
import { Card } from "./card.tsx";
import { type Held, insideTeam, layOut } from "./layout.ts";
import { Messages } from "./messages.tsx";
import { type CardNode, useNodes } from "./nodes.ts";

const NODE_TYPES = { card: Card };
const KEY_HELP = "Press Enter to open its chat, or an arrow key to move it.";
const LABELS = { "node.a11yDescription.default": KEY_HELP, "node.a11yDescription.keyboardDisabled": KEY_HELP };
const ARROWS: Record<string, [number, number]> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
};

const onButton = (event: MouseEvent): boolean => (event.target as Element).closest("button") !== null;

function Flow({ saved }: { saved: Viewport | undefined }): ReactNode {
  const frame = useRef<HTMLDivElement>(null);
  const stored = useStore(placements);
  const [held, setHeld] = useState<Held | null>(null);
  const boxes = useMemo(() => layOut(stored, held), [stored, held]);
  const camera = useCamera(frame, boxes, saved);

  function place(id: string, point: Point): void {
    const { x, y } = boxes.get(id)?.parentId ? insideTeam(point) : point;
    // Exactly 0, 0 would read as not placed yet.
    void rearrange(id, { x: Math.round(x), y: Math.round(y) || 1 });
  }

  const onNodesChange: OnNodesChange<CardNode> = (changes) => {
    for (const { id, position, dragging } of changes.getByType("position")) {
      if (position && !dragging) place(id, position);
      setHeld(position && dragging ? { id, ...position } : null);
    }
  };

  function onKeyDown({ key, target }: KeyboardEvent): void {
    const box = boxes.get((target as HTMLElement).dataset.id ?? "");
    const arrow = ARROWS[key];
    if (!box) return;
    if (key === "Enter" || key === " ") selectWorkspace(box.id);
    else if (arrow) place(box.id, { x: box.x + arrow[0] * TEAM.gap, y: box.y + arrow[1] * TEAM.gap });
  }

  return (
    <ReactFlow
      ref={frame}
      aria-label="Org chart"
      ariaLabelConfig={LABELS}
      nodes={useNodes(boxes)}
      nodeTypes={NODE_TYPES}
      minZoom={MIN_ZOOM}
      maxZoom={1.6}
      nodeDragThreshold={4}
      nodesConnectable={false}
      elementsSelectable={false}
      zoomOnDoubleClick={false}
      deleteKeyCode={null}
      selectionKeyCode={null}
      panActivationKeyCode={null}
      onInit={camera.start}
      onMove={camera.onMove}
      onNodesChange={onNodesChange}
      onNodeClick={(event, { id }) => onButton(event) || selectWorkspace(id)}
      onPaneClick={() => selectWorkspace(null)}
      onKeyDown={onKeyDown}
    >
      <Background gap={20} size={1.2} />
      <Messages boxes={boxes} />
      <Panel position="bottom-left" className="chart-controls">
        <IconButton icon={Minus} label="Zoom out" onClick={() => camera.zoom("zoomOut")} />
        <IconButton icon={Plus} label="Zoom in" onClick={() => camera.zoom("zoomIn")} />
        <IconButton icon={Maximize} label="Fit the chart" onClick={camera.fit} />
      </Panel>
    </ReactFlow>
  );
}

/** Needs at least one workspace. */
export function Chart(): ReactNode {
  const { data, isPending } = useQuery({ queryKey: ["viewport"], queryFn: api.viewport, gcTime: 0 });
  if (isPending) return <Loading>Loading the chart…</Loading>;
  return (
    <ReactFlowProvider>
      <Flow saved={data} />
    </ReactFlowProvider>
  );
}
