import { FolderUp } from "lucide-react";
import { type ChangeEvent, type ReactNode, useEffectEvent, useLayoutEffect, useRef, useState } from "react";
import { Button } from "../design/button.tsx";
import { fromDrop, fromInput, type Picked } from "./org-files.ts";

export function DropZone({ busy, onPick }: { busy: boolean; onPick(picked: Promise<Picked>): void }): ReactNode {
  const fileInput = useRef<HTMLInputElement>(null);
  const folderInput = useRef<HTMLInputElement>(null);
  const [over, setOver] = useState(false);

  function onChange({ target }: ChangeEvent<HTMLInputElement>): void {
    if (target.files?.length) onPick(Promise.resolve(fromInput(target.files)));
    // So that the same file can be chosen again once it is mended.
    target.value = "";
  }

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
        <Button compact onClick={() => fileInput.current?.click()}>
          Choose a file
        </Button>
        <Button compact onClick={() => folderInput.current?.click()}>
          Choose a folder
        </Button>
      </span>
      <input ref={fileInput} type="file" accept=".yaml,.yml,.json" hidden onChange={onChange} />
      <input ref={folderInput} type="file" hidden onChange={onChange} {...{ webkitdirectory: "" }} />
    </fieldset>
  );
}
