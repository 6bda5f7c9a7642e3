import { useEffect } from "react";
import { openDialog } from "../design/dialog.tsx";
import { toastFailure } from "../design/toast.tsx";
import { route } from "../state/route.ts";
import { undoLastMove } from "../workspaces/moves.ts";

export function openPalette(): void {
  import("../palette/palette.tsx").then(
    ({ Palette }) => openDialog(<Palette />),
    () => toastFailure("Search could not load", "check the connection, and reload the page"),
  );
}

function onKeyDown(event: KeyboardEvent): void {
  // A terminal or an editor has its own use for these keys, and says so by preventing the default.
  if (!(event.ctrlKey || event.metaKey) || event.shiftKey || event.altKey || event.defaultPrevented) return;
  if (document.querySelector("dialog[open]")) return;
  const onStage = event.target === document.body || (event.target as Element).closest(".stage, .toasts");
  if (event.key === "k") openPalette();
  else if (event.key === "z" && onStage && !route.get().view) undoLastMove();
  else return;
  event.preventDefault();
}

/** A file dropped where nothing takes it would replace the page. */
function holdFiles(event: DragEvent): void {
  if (event.dataTransfer?.types.includes("Files")) event.preventDefault();
}

export function useShortcuts(): void {
  useEffect(() => {
    const listening = new AbortController();
    addEventListener("keydown", onKeyDown, { signal: listening.signal });
    for (const type of ["dragover", "drop"] as const) addEventListener(type, holdFiles, { signal: listening.signal });
    return () => listening.abort();
  }, []);
}
