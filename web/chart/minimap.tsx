import { MiniMap, useViewportStore } from "@xyflow/react";
import { memo, type ReactNode, useEffect, useMemo, useState } from "react";
import { shownCamera } from "./camera.ts";
import { type Boxes, contains, frameOf } from "./layout.ts";
import { sightOf } from "./sight.ts";

/** Longer than a glide of the camera, during which part of the chart is often out of sight. */
const SETTLE_MS = 400;
const SIZE = { width: 168, height: 108 };

/** Shown only while part of the chart is out of sight, since otherwise it would just cover cards. */
export const Minimap = memo(function Minimap({ boxes }: { boxes: Boxes }): ReactNode {
  const roots = useMemo(() => [...boxes.values()].filter(({ parentId }) => !parentId).map(frameOf), [boxes]);
  const needed = useViewportStore((view) => view.width > 0 && !roots.every((root) => contains(sightOf(view), root)));
  const [settled, setSettled] = useState(false);
  useEffect(() => {
    const timer = setTimeout(setSettled, needed ? SETTLE_MS : 0, needed);
    return () => clearTimeout(timer);
  }, [needed]);
  if (!settled) return null;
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
