import { MiniMap, useViewportStore } from "@xyflow/react";
import { memo, type ReactNode, useMemo } from "react";
import { shownCamera } from "./camera.ts";
import { type Boxes, contains, frameOf } from "./layout.ts";
import { sightOf } from "./sight.ts";

const SIZE = { width: 168, height: 108 };

/** Shown only while part of the chart is out of sight, since otherwise it would just cover cards. */
export const Minimap = memo(function Minimap({ boxes }: { boxes: Boxes }): ReactNode {
  const roots = useMemo(() => [...boxes.values()].filter(({ parentId }) => !parentId).map(frameOf), [boxes]);
  const needed = useViewportStore((view) => view.width > 0 && !roots.every((root) => contains(sightOf(view), root)));
  if (!needed) return null;
  return (
    <MiniMap
      pannable
      zoomable
      ariaLabel="Minimap"
      className="minimap"
      style={SIZE}
      {...SIZE}
      nodeBorderRadius={24}
      onClick={(_, point) => shownCamera.current?.centre(point)}
    />
  );
});
