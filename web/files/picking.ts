import { type DragEvent, useState } from "react";

const MAX_TEXT_BYTES = 5 * 1024 * 1024;
const UNWANTED = /(^|\/)(\.git|node_modules|__pycache__|\.DS_Store)(\/|$)/;

/** Opens the system's picker. `onFiles` is not called if the user cancels it. */
export function pickFiles(onFiles: (files: File[]) => void, { folder = false } = {}): void {
  const input = Object.assign(document.createElement("input"), { type: "file", multiple: true });
  input.webkitdirectory = folder;
  input.onchange = () => onFiles([...(input.files ?? [])].filter((file) => !UNWANTED.test(file.webkitRelativePath)));
  input.click();
}

export function pathOf(file: File): string {
  return file.webkitRelativePath || file.name;
}

export function bytesOf(file: File): Promise<ArrayBuffer> {
  return file.arrayBuffer().catch(() => {
    throw new Error(`"${file.name}" could not be read; if it is a folder, choose the files in it`);
  });
}

/** UTF-8 as it is, or UTF-16 with its mark. Throws for anything else, which the server could not be sent whole. */
export async function textIn(file: File): Promise<string> {
  if (file.size > MAX_TEXT_BYTES) throw new Error(`"${pathOf(file)}" is larger than 5 MiB, so nothing was uploaded`);
  const bytes = new Uint8Array(await bytesOf(file));
  const wide = { "255,254": "utf-16le", "254,255": "utf-16be" }[bytes.subarray(0, 2).join()];
  try {
    const text = new TextDecoder(wide, { fatal: true, ignoreBOM: !wide }).decode(bytes);
    if (!text.includes("\0")) return text;
  } catch {}
  throw new Error(
    `"${pathOf(file)}" is not text in UTF-8 or UTF-16, so nothing was uploaded; to hand it to the agent, attach it in Chat`,
  );
}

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
