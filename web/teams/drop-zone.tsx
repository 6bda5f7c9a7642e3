import { FolderUp } from "lucide-react";
import { type ReactNode, useEffectEvent, useLayoutEffect, useState } from "react";
import { Button } from "../design/button.tsx";
import { pickFiles } from "../files/picking.ts";
import { fromDrop, fromInput, type Picked } from "./org-files.ts";

export function DropZone({ busy, onPick }: { busy: boolean; onPick(picked: Promise<Picked>): void }): ReactNode {
  const [over, setOver] = useState(false);
  const onFiles = (files: File[]): void => onPick(Promise.resolve(fromInput(files)));

  const onDrag = useEffectEvent((event: DragEvent) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    setOver(event.type === "dragover");
    if (event.type === "drop") onPick(fromDrop(event.dataTransfer));
  });
  // On the whole window, since a file that misses the zone would otherwise replace the page.
  useLayoutEffect(() => {
    const listening = new AbortController();
    for (const type of ["dragover", "dragleave", "drop"] as const) {
      addEventListener(type, onDrag, { signal: listening.signal });
    }
    return () => listening.abort();
  }, []);

  return (
    <fieldset className="drop-zone row wrap" aria-label="Your own team" data-over={over}>
      <FolderUp />
      <span className="drop-zone-text">{busy ? "Reading…" : "Or drop an org.yaml or a bundle"}</span>
      <span className="row">
        <Button compact onClick={() => pickFiles(onFiles, { accept: ".yaml,.yml,.json" })}>
          Choose a file
        </Button>
        <Button compact onClick={() => pickFiles(onFiles, { folder: true })}>
          Choose a folder
        </Button>
      </span>
    </fieldset>
  );
}
