import { type DragEvent, useState } from "react";

type DropProps = Record<`on${"DragEnter" | "DragOver" | "DragLeave" | "Drop"}`, (event: DragEvent) => void> & {
  "data-drop"?: string;
};

/** Props for an element that takes dropped files, and shows `invitation` while some hover over it. */
export function useFileDrop(invitation: string, onFiles: (files: File[]) => void): DropProps {
  const [hovering, setHovering] = useState(false);
  const withFiles = (act: (event: DragEvent) => void) => (event: DragEvent) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    // The page around it would import them as a team.
    event.stopPropagation();
    act(event);
  };
  const hover = withFiles(() => setHovering(true));
  return {
    "data-drop": hovering ? invitation : undefined,
    onDragEnter: hover,
    onDragOver: hover,
    onDragLeave: withFiles(({ currentTarget, relatedTarget }) =>
      setHovering(currentTarget.contains(relatedTarget as Node | null)),
    ),
    onDrop: withFiles(({ dataTransfer }) => {
      setHovering(false);
      onFiles([...dataTransfer.files]);
    }),
  };
}
